// Numbers the nodes of each vertex, edge, face and cell together, in the order of the cells.
#include "solver/mesh/space.h"

#include "solver/mesh/cell_map.h"

typedef struct {
  Space *space;
  int *of_lattice; // in a box: the first node of each entity, on a lattice of half cells
  int cell, vertices[MOST_VERTICES];
  int interior; // the first node within the cell, or -1
} Numbering;

static int half_cells(const Mesh *mesh, int axis) {
  return axis < mesh->dimension ? 2 * mesh->cells[axis] + !mesh->is_periodic[axis] : 1;
}

// Vertices alone would not tell apart the two cells of a short periodic axis.
static int *entry_in_box(const Numbering *numbering, Lagrange basis, int node) {
  const Mesh *mesh = numbering->space->mesh;
  int cell[AXES], index[AXES];
  size_t place = 0;
  box_index(mesh_all_cells(mesh), numbering->cell, cell);
  lagrange_index(basis, node, index);
  for (int axis = AXES - 1; axis >= 0; axis--)
    place = place * half_cells(mesh, axis) +
            (2 * cell[axis] + (index[axis] > 0) + (index[axis] == basis.order)) %
                half_cells(mesh, axis);
  return &numbering->of_lattice[place];
}

// The first node of the entity that holds a node, or -1 if it has none yet.
static int *entry_of(Numbering *numbering, Lagrange basis, int node) {
  if (numbering->of_lattice) return entry_in_box(numbering, basis, node);
  int members[MOST_VERTICES], count = 0;
  unsigned entity = lagrange_entity(basis, node);
  for (unsigned v = 0; v < MOST_VERTICES; v++)
    if ((entity >> v) & 1U) members[count++] = numbering->vertices[v];
  if (count == shape_vertices(basis.shape)) return &numbering->interior;
  return node_sets_entry(numbering->space->entities, members, count);
}

// A node's place within its entity. So that neighbouring cells agree, it is counted from the
// entity's lowest vertex, and fastest towards that one's lowest neighbour.
static int place_in_entity(const Numbering *numbering, Lagrange basis, int node) {
  if (basis.order <= 2) return 0;
  const int *vertices = numbering->vertices;
  unsigned entity = lagrange_entity(basis, node), origin = __builtin_ctz(entity);
  bool is_box = numbering->of_lattice;
  int index[AXES], place = 0;
  for (unsigned v = origin; !is_box && v < MOST_VERTICES; v++)
    if (((entity >> v) & 1U) && vertices[v] < vertices[origin]) origin = v;
  lagrange_index(basis, node, index);
  for (unsigned axis = 0; axis < AXES; axis++) {
    if (index[axis] % basis.order == 0) continue;
    int term = (vertex_bit((int)origin, (int)axis) ? basis.order - index[axis] : index[axis]) - 1;
    for (unsigned other = 0; other < AXES; other++)
      if (index[other] % basis.order != 0 &&
          (is_box ? other < axis
                  : vertices[origin ^ (1U << other)] < vertices[origin ^ (1U << axis)]))
        term *= basis.order - 1;
    place += term;
  }
  return place;
}

// The nodes within an entity: (order - 1) to the power of its dimension.
static int entity_size(Lagrange basis, int node) {
  int size = 1;
  for (int members = __builtin_popcount(lagrange_entity(basis, node)); members > 1; members /= 2)
    size *= basis.order - 1;
  return size;
}

static int node_of(Numbering *numbering, Lagrange basis, int function) {
  Space *space = numbering->space;
  int *first = entry_of(numbering, basis, function);
  if (*first < 0) {
    *first = space->node_count;
    space->node_count += entity_size(basis, function);
  }
  return *first + place_in_entity(numbering, basis, function);
}

static void number_cell(Numbering *numbering, int cell) {
  Space *space = numbering->space;
  Lagrange highest = {mesh_shape(space->mesh, cell), space->order};
  size_t start = (size_t)cell * space->width;
  int *nodes = space->nodes + start;
  numbering->cell = cell;
  numbering->interior = -1;
  mesh_cell_nodes(space->mesh, cell, numbering->vertices);
  for (int k = 0; k < space->width; k++)
    nodes[k] = k < lagrange_count(highest) ? node_of(numbering, highest, k) : nodes[0];
  for (int v = 0; v < shape_vertices(highest.shape); v++)
    space->of_vertices[numbering->vertices[v]] =
        node_of(numbering, (Lagrange){highest.shape, 1}, v);
  for (Lagrange basis = {highest.shape, 1}; basis.order < space->order; basis.order++)
    for (int k = 0; space->slots[basis.order] && k < lagrange_count(basis); k++) {
      short *slot = &space->slots[basis.order][start + k];
      for (int node = node_of(numbering, basis, k); nodes[*slot] != node;) ++*slot;
    }
}

static void find_owners(Arena *arena, Space *space, int order) {
  space->owners[order] = NEW(arena, int, space->node_count);
  for (int cell = 0; cell < space->mesh->cell_count; cell++) {
    const short *slots = space_slots(space, order, cell);
    const int *nodes = space->nodes + (size_t)cell * space->width;
    for (int k = 0; k < lagrange_count((Lagrange){mesh_shape(space->mesh, cell), order}); k++)
      space->owners[order][nodes[slots[k]]] = 1 + cell * space->width + k;
  }
}

static void number_nodes(Arena *arena, Space *space) {
  enum { MOST_ENTITIES = 26, MOST_MEMBERS = 56 }; // those of a hexahedron
  SCOPED_ARENA(scratch);
  const Mesh *mesh = space->mesh;
  size_t cells = mesh->cell_count, halves = 1;
  Numbering numbering = {.space = space};
  for (int axis = 0; mesh->is_box && axis < AXES; axis++) halves *= half_cells(mesh, axis);
  if (mesh->is_box)
    numbering.of_lattice = memset(NEW(scratch, int, halves), -1, halves * sizeof(int));
  else
    space->entities =
        node_sets_create(arena, mesh->node_count, cells * MOST_ENTITIES, cells * MOST_MEMBERS);
  space->node_count = 0;
  space->nodes = NEW(arena, int, cells * space->width);
  space->of_vertices = NEW(arena, int, mesh->node_count);
  for (int order = 1; order < space->order; order++)
    if ((space->orders >> (unsigned)order) & 1U)
      space->slots[order] = NEW(arena, short, cells * space->width);
  for (int cell = 0; cell < mesh->cell_count; cell++) number_cell(&numbering, cell);
  for (int order = 1; order <= space->order; order++)
    if ((space->orders >> (unsigned)order) & 1U) find_owners(arena, space, order);
}

const Space *space_create(Arena *arena, const Mesh *mesh, unsigned orders) {
  Space *space = NEW(arena, Space, 1);
  *space = (Space){.mesh = mesh,
                   .orders = orders,
                   .order = 31 - __builtin_clz(orders),
                   .node_count = mesh->node_count,
                   .width = mesh->vertices};
  if (space->order == 1) return space;
  for (int cell = 0; cell < mesh->cell_count; cell++)
    space->width =
        PetscMax(space->width, lagrange_count((Lagrange){mesh_shape(mesh, cell), space->order}));
  number_nodes(arena, space);
  return space;
}

void space_cell_nodes(const Space *space, int cell, int *nodes) {
  if (space->order == 1)
    mesh_cell_nodes(space->mesh, cell, nodes);
  else
    memcpy(nodes, space->nodes + (size_t)cell * space->width, space->width * sizeof *nodes);
}

const short *space_slots(const Space *space, int order, int cell) {
  static short in_order[MOST_FUNCTIONS];
  if (order < space->order) return space->slots[order] + (size_t)cell * space->width;
  for (int k = in_order[1] ? MOST_FUNCTIONS : 0; k < MOST_FUNCTIONS; k++) in_order[k] = (short)k;
  return in_order;
}

Site space_site(const Space *space, int order, int node) {
  if (space->order == 1) return site_at_node(space->mesh, node);
  int owner = space->owners[order][node] - 1;
  Site site = {.cell = owner / space->width};
  Cell cell;
  mesh_cell(space->mesh, site.cell, &cell);
  lagrange_node((Lagrange){cell.shape, order}, owner % space->width, site.local);
  cell_position(&cell, site.local, site.x);
  return site;
}

// A curve in 3-D lists its nodes in pairs, the ends of its edges.
static void add_edge_nodes(Arena *arena, const Space *space, int order, const Part *part,
                           int **nodes, int *count) {
  for (int k = 0; k + 1 < part->node_count; k += 2) {
    int first = node_sets_find(space->entities, part->nodes + k, 2);
    for (int place = 0; first >= 0 && place < order - 1; place++)
      APPEND(arena, *nodes, *count, first + place);
  }
}

const int *space_part_nodes(Arena *arena, const Space *space, int order, const Part *part,
                            int *count) {
  *count = space->order == 1 ? part->node_count : 0;
  if (space->order == 1) return part->nodes;
  int *nodes = NULL;
  for (int k = 0; !part->facet_count && k < part->node_count; k++)
    APPEND(arena, nodes, *count, space->of_vertices[part->nodes[k]]);
  if (!part->facet_count && part->dimension == 1 && space->entities)
    add_edge_nodes(arena, space, order, part, &nodes, count);
  for (int f = 0; f < part->facet_count; f++) {
    Facet facet = part->facets[f];
    Lagrange basis = {mesh_shape(space->mesh, facet.cell), order};
    const short *slots = space_slots(space, order, facet.cell);
    for (int k = 0; k < lagrange_count(basis); k++)
      if (lagrange_is_on_face(basis, k, facet.face))
        APPEND(arena, nodes, *count, space->nodes[(size_t)facet.cell * space->width + slots[k]]);
  }
  return nodes;
}
