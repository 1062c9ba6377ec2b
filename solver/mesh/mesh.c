// Builds a box's boundaries, and gives the cells, nodes and sites of any mesh.
#include "solver/mesh/mesh.h"

#include "solver/base/numbers.h"

void part_find_nodes(Arena *arena, const Mesh *mesh, Part *part) {
  part->nodes = NEW(arena, int, (size_t)part->facet_count * mesh->vertices);
  part->node_count = 0;
  for (const Facet *facet = part->facets; facet && facet < part->facets + part->facet_count;
       facet++) {
    int nodes[MOST_VERTICES];
    mesh_cell_nodes(mesh, facet->cell, nodes);
    for (int v = 0; v < mesh->vertices; v++)
      if (shape_face_has(mesh_shape(mesh, facet->cell), facet->face, v))
        part->nodes[part->node_count++] = nodes[v];
  }
}

// The sides of a periodic axis have no faces.
static Part side_of(Arena *arena, Mesh *mesh, int side) {
  static const char *const names[SIDES] = {"x_min", "x_max", "y_min", "y_max", "z_min", "z_max"};
  Box all = mesh_all_cells(mesh), layer = all;
  int axis = side / 2, cell[AXES];
  layer.low[axis] = side % 2 ? mesh->cells[axis] - 1 : 0;
  layer.high[axis] = layer.low[axis] + !mesh->is_periodic[axis];
  Part part = {.name = names[side],
               .dimension = mesh->dimension - 1,
               .facets = NEW(arena, Facet, box_size(layer))};
  FOR_BOX(cell, layer) {
    Facet facet = part.facets[part.facet_count++] = (Facet){box_place(all, cell), side};
    APPEND(arena, mesh->exterior.facets, mesh->exterior.facet_count, facet);
  }
  part_find_nodes(arena, mesh, &part);
  return part;
}

static bool is_graded(const double *edges, int cells) {
  double length = (edges[cells] - edges[0]) / cells,
         rounding = 4e-16 * fmax(fabs(edges[0]), fabs(edges[cells]));
  for (int i = 0; i < cells; i++)
    if (fabs(edges[i + 1] - edges[i] - length) > 4 * rounding) return true;
  return false;
}

void mesh_measure_box(Mesh *mesh) {
  for (int axis = 0; axis < AXES; axis++) {
    mesh->low[axis] = mesh->coordinates[axis][0];
    mesh->high[axis] = mesh->coordinates[axis][mesh->cells[axis]];
    mesh->is_graded[axis] = is_graded(mesh->coordinates[axis], mesh->cells[axis]);
  }
}

void mesh_finish_box(Arena *arena, Mesh *mesh) {
  mesh->is_box = true;
  mesh->vertices = 1 << mesh->dimension;
  mesh->node_count = 1;
  for (int axis = 0; axis < AXES; axis++) {
    if (axis >= mesh->dimension) {
      mesh->cells[axis] = 1;
      mesh->coordinates[axis] = NEW(arena, double, 2);
    }
    mesh->node_count *= mesh_nodes_along(mesh, axis);
  }
  mesh_measure_box(mesh);
  mesh->cell_count = box_size(mesh_all_cells(mesh));
  mesh->part_count = 2 * mesh->dimension;
  mesh->parts = NEW(arena, Part, mesh->part_count);
  mesh->exterior = (Part){.name = "all", .dimension = mesh->dimension - 1};
  for (int side = 0; side < mesh->part_count; side++)
    mesh->parts[side] = side_of(arena, mesh, side);
  part_find_nodes(arena, mesh, &mesh->exterior);
}

void mesh_cell(const Mesh *mesh, int number, Cell *cell) {
  int index[AXES] = {0};
  cell->shape = mesh_shape(mesh, number);
  cell->offsets = mesh->offsets ? mesh->offsets[number] : NULL;
  if (mesh->is_box) box_index(mesh_all_cells(mesh), number, index);
  for (int v = 0; v < mesh->vertices; v++)
    for (int axis = 0; axis < AXES; axis++)
      cell->corners[v][axis] =
          mesh->is_box ? mesh->coordinates[axis][index[axis] + vertex_bit(v, axis)]
                       : mesh->points[mesh->corners[(size_t)number * mesh->vertices + v]][axis];
}

void mesh_cell_nodes(const Mesh *mesh, int cell, int nodes[MOST_VERTICES]) {
  if (!mesh->is_box) {
    memcpy(nodes, mesh->corners + (size_t)cell * mesh->vertices, mesh->vertices * sizeof *nodes);
    return;
  }
  int index[AXES], stride = 1;
  box_index(mesh_all_cells(mesh), cell, index);
  nodes[0] = mesh_node_at(mesh, index);
  for (int axis = 0; axis < mesh->dimension; stride *= mesh_nodes_along(mesh, axis++)) {
    int step = index[axis] + 1 < mesh_nodes_along(mesh, axis) ? stride : -index[axis] * stride;
    for (int v = 0; v < 1 << axis; v++) nodes[v + (1 << axis)] = nodes[v] + step;
  }
}

void mesh_node_point(const Mesh *mesh, int node, double x[AXES]) {
  if (!mesh->is_box) copy_doubles(x, mesh->points[node], AXES);
  for (int axis = 0; mesh->is_box && axis < AXES; node /= mesh_nodes_along(mesh, axis++))
    x[axis] = mesh->coordinates[axis][node % mesh_nodes_along(mesh, axis)];
}

int mesh_cell_kind(const Mesh *mesh, int cell) {
  if (!mesh->is_box) return cell;
  int index[AXES], kind = 0;
  box_index(mesh_all_cells(mesh), cell, index);
  for (int axis = AXES - 1; axis >= 0; axis--)
    if (mesh->is_graded[axis] || (axis == 0 && mesh->geometry != CARTESIAN))
      kind = kind * mesh->cells[axis] + index[axis];
  return kind;
}

double mesh_full_turn(const Mesh *mesh) {
  return mesh->geometry == CARTESIAN ? 1 : 2 * M_PI * mesh->geometry;
}

Site site_at_node(const Mesh *mesh, int node) {
  Site site = {0};
  mesh_node_point(mesh, node, site.x);
  for (int axis = 0, stride = 1; mesh->is_box && axis < mesh->dimension;
       stride *= mesh->cells[axis++]) {
    int edge = node % mesh_nodes_along(mesh, axis);
    node /= mesh_nodes_along(mesh, axis);
    site.local[axis] = edge == mesh->cells[axis];
    site.cell += stride * PetscMin(edge, mesh->cells[axis] - 1);
  }
  if (mesh->is_box) return site;
  int vertex = 0;
  site.cell = mesh->last_cells[node];
  while (mesh->corners[(size_t)site.cell * mesh->vertices + vertex] != node) vertex++;
  shape_vertex(mesh_shape(mesh, site.cell), vertex, site.local);
  return site;
}

Site site_just_inside(const Mesh *mesh, Site site) {
  Cell cell;
  double centre[AXES];
  mesh_cell(mesh, site.cell, &cell);
  cell_centre(&cell, INTERIOR, centre);
  for (int axis = 0; axis < AXES; axis++) site.x[axis] += 1e-9 * (centre[axis] - site.x[axis]);
  return site;
}

double site_value(const Mesh *mesh, const Site *site, const double *values) {
  double weights[MOST_VERTICES], sum = 0;
  int nodes[MOST_VERTICES] = {0};
  shape_values(mesh_shape(mesh, site->cell), site->local, weights);
  mesh_cell_nodes(mesh, site->cell, nodes);
  for (int v = 0; v < mesh->vertices; v++) sum += weights[v] * values[nodes[v]];
  return sum;
}

const char *point_text(Arena *arena, const Mesh *mesh, const double x[AXES]) {
  if (mesh->dimension == 1) return arena_format(arena, "x = %.9g", x[0]);
  return arena_format(arena, "(%.9g, %.9g%s)", x[0], x[1],
                      mesh->dimension == AXES ? arena_format(arena, ", %.9g", x[2]) : "");
}
