// Builds a mesh from a raw one: its cells, how they meet, and its parts.
#include "solver/mesh/raw_mesh.h"

#include "solver/base/numbers.h"
#include "solver/mesh/cell_map.h"
#include "solver/mesh/gauss_rule.h"
#include "solver/mesh/locate.h"
#include "solver/mesh/node_sets.h"
#include "solver/mesh/quadrature_rule.h"

typedef struct {
  Arena *arena, *scratch;
  const RawMesh *raw;
  Mesh *mesh;
  long *tags;      // by cell
  NodeSets *faces; // each to its first cell * SIDES + its face there
  bool *is_inner;  // by that number
  int *leaders;    // by cell: another of its piece, or itself
} Builder;

static const char *where(const Builder *builder, int number) {
  Cell cell;
  double x[AXES];
  mesh_cell(builder->mesh, number, &cell);
  cell_centre(&cell, INTERIOR, x);
  return arena_format(builder->scratch, "element %ld, near %s", builder->tags[number],
                      point_text(builder->scratch, builder->mesh, x));
}

static void keep_offsets(Builder *builder, const Element *element, int cell) {
  Mesh *mesh = builder->mesh;
  int count = lagrange_count(curved_basis(element->shape));
  if (!mesh->offsets)
    mesh->offsets = arena_allocate(builder->arena, builder->raw->element_count, sizeof(void *));
  mesh->offsets[cell] = arena_copy(builder->arena, element->offsets, count, sizeof(double[AXES]));
  for (int n = 0; mesh->dimension < AXES && n < count; n++) mesh->offsets[cell][n][2] = 0;
}

// A curved cell may reach beyond its corners.
static void widen_by_curves(Mesh *mesh, const Cell *cell) {
  for (int n = 0; cell->offsets && n < lagrange_count(curved_basis(cell->shape)); n++) {
    double local[AXES], x[AXES];
    lagrange_node(curved_basis(cell->shape), n, local);
    cell_position(cell, local, x);
    for (int axis = 0; axis < mesh->dimension; axis++) {
      mesh->low[axis] = fmin(mesh->low[axis], x[axis]);
      mesh->high[axis] = fmax(mesh->high[axis], x[axis]);
    }
  }
}

static void add_cell(Builder *builder, NodeSets *cells, const Element *element) {
  Mesh *mesh = builder->mesh;
  int count = shape_vertices(element->shape),
      *number = node_sets_entry(cells, element->nodes, count);
  if (*number < 0) {
    *number = mesh->cell_count++;
    mesh->shapes[*number] = element->shape;
    builder->tags[*number] = element->tag;
    if (element->offsets) keep_offsets(builder, element, *number);
    for (int v = 0; v < count; v++) mesh->last_cells[element->nodes[v]] = *number;
    for (int v = 0; v < mesh->vertices; v++)
      mesh->corners[(size_t)*number * mesh->vertices + v] = element->nodes[v < count ? v : 0];
  }
  const Entity *entity = &builder->raw->entities[element->entity];
  for (int k = 0; k < entity->count; k++) mesh->parts[entity->groups[k]].holds[*number] = true;
}

static void add_cells(Builder *builder) {
  SCOPED_ARENA(scratch);
  const RawMesh *raw = builder->raw;
  Mesh *mesh = builder->mesh;
  size_t most = raw->element_count;
  for (const Element *e = raw->elements; e < raw->elements + most; e++)
    mesh->vertices = PetscMax(mesh->vertices, shape_vertices(e->shape));
  mesh->corners = NEW(builder->arena, int, most * mesh->vertices);
  mesh->last_cells = NEW(builder->arena, int, mesh->node_count);
  mesh->shapes = NEW(builder->arena, unsigned char, most);
  for (Part *part = mesh->parts; part < mesh->parts + mesh->part_count; part++)
    if (part->dimension == mesh->dimension) part->holds = NEW(builder->arena, bool, most);
  NodeSets *cells = node_sets_create(scratch, mesh->node_count, most, most * mesh->vertices);
  for (const Element *e = raw->elements; e < raw->elements + most; e++)
    if (shape_dimension(e->shape) == mesh->dimension) add_cell(builder, cells, e);
}

// Either orientation serves, but not both within one cell.
static bool is_sound(const Cell *cell) {
  const QuadratureRule *rule = rule_for(cell->shape, INTERIOR);
  Bounds bounds = cell_bounds(cell, INTERIOR);
  double least = 1e-10, inverse[AXES][AXES], first = cell_metric(cell, rule->slopes[0], inverse);
  for (int axis = 0; axis < shape_dimension(cell->shape); axis++)
    least *= bounds.high[axis] - bounds.low[axis];
  for (int q = 1; !shape_is_simplex(cell->shape) && q < shape_vertices(cell->shape); q++)
    if (!(copysign(1, first) * cell_metric(cell, rule->slopes[q], inverse) > least)) return false;
  const GaussRule *finer =
      cell->offsets ? gauss_rule(cell->shape, INTERIOR, CURVED_ORDER + 1) : NULL;
  for (int q = 0; finer && q < finer->count; q++)
    if (!(copysign(1, first) * cell_map(cell, finer->local[q], inverse) > least)) return false;
  return fabs(first) > least && isfinite(first);
}

static int leader_of(const Builder *builder, int cell) {
  int *leaders = builder->leaders;
  while (leaders[cell] != cell) cell = leaders[cell] = leaders[leaders[cell]];
  return cell;
}

static int face_nodes(const Mesh *mesh, Facet facet, int nodes[MOST_VERTICES]) {
  int count = 0;
  for (int v = 0; v < mesh->vertices; v++)
    if (shape_face_has(mesh->shapes[facet.cell], facet.face, v))
      nodes[count++] = mesh->corners[(size_t)facet.cell * mesh->vertices + v];
  return count;
}

// Whether the second cell lies beyond the first one's face, and not folded back over it.
static bool lies_beyond(const Mesh *mesh, Facet facet, const Cell *second) {
  Cell first;
  double inverse[AXES][AXES], normal[AXES] = {0}, middle[AXES], centre[AXES];
  mesh_cell(mesh, facet.cell, &first);
  const QuadratureRule *rule = rule_for(first.shape, facet.face);
  for (int q = 0; q < (shape_is_simplex(first.shape) ? 1 : mesh->vertices); q++) {
    if (!shape_is_simplex(first.shape) && rule->weights[q] == 0) continue;
    double volume = fabs(cell_metric(&first, rule->slopes[q], inverse));
    for (int a = 0; a < AXES; a++) add_scaled(normal, volume * rule->normal[a], inverse[a], AXES);
  }
  cell_centre(&first, facet.face, middle);
  cell_centre(second, INTERIOR, centre);
  add_scaled(centre, -1, middle, AXES);
  return !(dot(normal, centre, AXES) < 0);
}

static PetscErrorCode join_cell(Builder *builder, int number) {
  const Mesh *mesh = builder->mesh;
  Cell cell;
  mesh_cell(mesh, number, &cell);
  if (!is_sound(&cell)) return fail_input("%s, is flat or twisted", where(builder, number));
  widen_by_curves(builder->mesh, &cell);
  builder->leaders[number] = number;
  for (int face = 0; face < shape_faces(cell.shape); face++) {
    int nodes[MOST_VERTICES], count = face_nodes(mesh, (Facet){number, face}, nodes);
    int *first = node_sets_entry(builder->faces, nodes, count), other = *first / SIDES;
    if (*first < 0) {
      *first = number * SIDES + face;
      continue;
    }
    if (builder->is_inner[*first] || !lies_beyond(mesh, (Facet){other, *first % SIDES}, &cell))
      return fail_input("%s, overlaps element %ld", where(builder, number), builder->tags[other]);
    builder->is_inner[*first] = builder->is_inner[number * SIDES + face] = true;
    builder->leaders[leader_of(builder, number)] = leader_of(builder, other);
  }
  return 0;
}

static PetscErrorCode join_cells(Builder *builder) {
  Mesh *mesh = builder->mesh;
  for (int c = 0; c < mesh->cell_count; c++) PetscCall(join_cell(builder, c));
  for (int c = 0; c < mesh->cell_count; c++) {
    if (leader_of(builder, c) != leader_of(builder, 0))
      return fail_input("the domain is in pieces that share no face: nothing joins %s, to %s. "
                        "Where shapes are meant to touch, "
                        "let them share their boundary, with Coherence or BooleanFragments",
                        where(builder, 0), where(builder, c));
    for (int face = 0; face < shape_faces(mesh->shapes[c]); face++)
      if (!builder->is_inner[c * SIDES + face])
        APPEND(builder->arena, mesh->exterior.facets, mesh->exterior.facet_count, (Facet){c, face});
  }
  part_find_nodes(builder->arena, mesh, &mesh->exterior);
  return 0;
}

static PetscErrorCode add_to_part(Builder *builder, const Element *element, Part *part) {
  int count = shape_vertices(element->shape);
  for (int v = 0; v < count; v++)
    APPEND(builder->arena, part->nodes, part->node_count, element->nodes[v]);
  if (part->dimension < builder->mesh->dimension - 1) return 0;
  int first = *node_sets_entry(builder->faces, element->nodes, count);
  if (first < 0)
    return fail_input("element %ld, of physical group %d, is no cell's face. Embed that curve or "
                      "surface in the domain",
                      element->tag, part->tag);
  APPEND(builder->arena, part->facets, part->facet_count, (Facet){first / SIDES, first % SIDES});
  part->is_inner = part->is_inner || builder->is_inner[first];
  return 0;
}

static int by_cell_and_face(const void *first, const void *second) {
  const Facet *a = first, *b = second;
  return a->cell != b->cell ? a->cell - b->cell : a->face - b->face;
}

// A face that is listed twice would take its flux twice.
static void drop_repeats(Part *part) {
  int count = 0;
  if (part->facet_count) qsort(part->facets, part->facet_count, sizeof(Facet), by_cell_and_face);
  for (int k = 0; k < part->facet_count; k++)
    if (!count || by_cell_and_face(&part->facets[k], &part->facets[count - 1]))
      part->facets[count++] = part->facets[k];
  part->facet_count = count;
}

static PetscErrorCode add_boundaries(Builder *builder) {
  const RawMesh *raw = builder->raw;
  Mesh *mesh = builder->mesh;
  for (const Element *e = raw->elements; e < raw->elements + raw->element_count; e++) {
    const Entity *entity = &raw->entities[e->entity];
    for (int k = 0; shape_dimension(e->shape) < mesh->dimension && k < entity->count; k++)
      PetscCall(add_to_part(builder, e, &mesh->parts[entity->groups[k]]));
  }
  for (int k = 0; k < mesh->part_count; k++) drop_repeats(&mesh->parts[k]);
  return 0;
}

static PetscErrorCode place_nodes(Arena *arena, const RawMesh *raw, Mesh *mesh) {
  mesh->points = arena_copy(arena, raw->points, raw->point_count, sizeof *raw->points);
  for (int axis = 0; axis < AXES; axis++) {
    mesh->low[axis] = mesh->high[axis] = mesh->points[0][axis];
    for (int n = 0; n < mesh->node_count; n++) {
      mesh->low[axis] = PetscMin(mesh->low[axis], mesh->points[n][axis]);
      mesh->high[axis] = PetscMax(mesh->high[axis], mesh->points[n][axis]);
    }
  }
  if (mesh->dimension == AXES) return 0;
  if (mesh->high[2] - mesh->low[2] > 1e-9 * (mesh->high[0] - mesh->low[0]))
    return fail_input("its cells are surfaces that do not lie in a plane of constant z. Draw a 2-D "
                      "domain in x and y. "
                      "For a 3-D one, mesh with -3, and give the volume a physical group");
  mesh->low[2] = mesh->high[2] = 0;
  for (int n = 0; n < mesh->node_count; n++) mesh->points[n][2] = 0;
  return 0;
}

PetscErrorCode raw_mesh_build(Arena *arena, const RawMesh *raw, Mesh *mesh) {
  SCOPED_ARENA(scratch);
  size_t most = raw->element_count;
  *mesh = (Mesh){.dimension = raw->dimension,
                 .geometry = mesh->geometry,
                 .refinements = raw->refinements,
                 .node_count = raw->point_count,
                 .part_count = raw->group_count,
                 .parts = COPY(arena, Part, raw->groups, raw->group_count),
                 .exterior = {.name = "all", .dimension = raw->dimension - 1}};
  Builder builder = {arena,
                     scratch,
                     raw,
                     mesh,
                     NEW(scratch, long, most),
                     NULL,
                     NEW(scratch, bool, most *SIDES),
                     NEW(scratch, int, most)};
  PetscCall(place_nodes(arena, raw, mesh));
  add_cells(&builder);
  builder.faces = node_sets_create(scratch, mesh->node_count, most * SIDES, most * SIDES * 3);
  PetscCall(join_cells(&builder));
  PetscCall(add_boundaries(&builder));
  mesh->locator = locator_create(arena, mesh);
  return 0;
}
