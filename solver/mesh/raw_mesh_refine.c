// Uniform refinement. Each new node is the mean of some of an element's vertices, so neighbours
// find the same one. In a curved element that mean is taken in the reference cell.
#include "solver/mesh/raw_mesh.h"

#include "solver/base/numbers.h"
#include "solver/mesh/cell_map.h"
#include "solver/mesh/node_sets.h"

typedef struct {
  Arena *arena;
  const RawMesh *coarse;
  RawMesh fine;
  NodeSets *made;
} Refiner;

// Here and below, `vertices` has a bit for each.
static void local_mean(CellShape shape, unsigned vertices, double local[AXES]) {
  fill_doubles(local, 0, AXES);
  for (unsigned v = 0; v < MOST_VERTICES; v++) {
    double vertex[AXES];
    shape_vertex(shape, (int)v, vertex);
    if ((vertices >> v) & 1U) add_scaled(local, 1.0 / __builtin_popcount(vertices), vertex, AXES);
  }
}

static void place_in_parent(const Refiner *refiner, const Element *parent, const double local[AXES],
                            double x[AXES]) {
  Cell cell = raw_mesh_cell(refiner->coarse, parent);
  cell_position(&cell, local, x);
}

static int mean_node(Refiner *refiner, const Element *element, unsigned vertices) {
  int nodes[MOST_VERTICES], count = 0;
  for (unsigned v = 0; v < MOST_VERTICES; v++)
    if ((vertices >> v) & 1U) nodes[count++] = element->nodes[v];
  if (count == 1) return nodes[0];
  int *number = node_sets_entry(refiner->made, nodes, count);
  if (*number >= 0) return *number;
  *number = refiner->fine.point_count++;
  const double *first = refiner->coarse->points[nodes[0]];
  for (int axis = 0; axis < AXES; axis++) {
    double sum = 0;
    for (int k = 1; k < count; k++) sum += refiner->coarse->points[nodes[k]][axis] - first[axis];
    refiner->fine.points[*number][axis] = first[axis] + sum / count;
  }
  double local[AXES];
  local_mean(element->shape, vertices, local);
  if (element->offsets) place_in_parent(refiner, element, local, refiner->fine.points[*number]);
  return *number;
}

// The child keeps its part of the parent's shape exactly.
static void curve_child(Refiner *refiner, const Element *parent, const unsigned *means,
                        Element *child) {
  Lagrange basis = curved_basis(parent->shape);
  Cell within = {.shape = parent->shape};
  double places[MOST_CURVED_NODES][AXES];
  for (int v = 0; v < shape_vertices(within.shape); v++)
    local_mean(within.shape, means[v], within.corners[v]);
  for (int n = 0; n < lagrange_count(basis); n++) {
    double in_child[AXES], in_parent[AXES];
    lagrange_node(basis, n, in_child);
    cell_position(&within, in_child, in_parent);
    place_in_parent(refiner, parent, in_parent, places[n]);
  }
  raw_mesh_curve(refiner->arena, &refiner->fine, child, places);
}

static void add_child(Refiner *refiner, const Element *parent, const unsigned *means) {
  Element *child = &refiner->fine.elements[refiner->fine.element_count++];
  *child = *parent;
  for (int v = 0; v < shape_vertices(parent->shape); v++)
    child->nodes[v] = mean_node(refiner, parent, means[v]);
  if (parent->offsets) curve_child(refiner, parent, means, child);
}

// The child at a vertex has that corner, and is half as large.
static void add_corner(Refiner *refiner, const Element *element, unsigned corner) {
  unsigned means[MOST_VERTICES] = {0}, count = shape_vertices(element->shape);
  for (unsigned v = 0; v < count; v++)
    for (unsigned w = 0; w < count; w++) {
      bool is_between = shape_is_simplex(element->shape) ? w == v || w == corner
                                                         : !((w ^ corner) & ~(v ^ corner));
      means[v] |= (unsigned)is_between << w;
    }
  add_child(refiner, element, means);
}

// The four around the shortest diagonal of what is left, which keeps the cells' shapes from
// decaying.
static void split_octahedron(Refiner *refiner, const Element *element) {
  static const unsigned ends[] = {0x3, 0x5,
                                  0x9}; // of the diagonals; the other end has the other vertices
  double shortest = INFINITY;
  int best = 0;
  for (int k = 0; k < 3; k++) {
    double span[AXES] = {0};
    for (unsigned v = 0; v < 4; v++)
      add_scaled(span, (ends[k] >> v) & 1U ? 1 : -1, refiner->coarse->points[element->nodes[v]],
                 AXES);
    if (dot(span, span, AXES) < shortest) shortest = dot(span, span, AXES), best = k;
  }
  unsigned a = ends[best], b = ends[(best + 1) % 3], c = ends[(best + 2) % 3],
           ring[] = {b, c, b ^ 0xFU, c ^ 0xFU};
  for (int k = 0; k < 4; k++)
    add_child(refiner, element, (unsigned[MOST_VERTICES]){a, a ^ 0xFU, ring[k], ring[(k + 1) % 4]});
}

void raw_mesh_refine(Arena *arena, RawMesh *raw) {
  static const size_t new_nodes[SHAPES] = {0, 1, 3, 5, 6, 19};
  SCOPED_ARENA(scratch);
  size_t most_new = 0, children = 0;
  for (const Element *e = raw->elements; e < raw->elements + raw->element_count; e++) {
    most_new += new_nodes[e->shape];
    children += 1 << shape_dimension(e->shape);
  }
  Refiner refiner = {arena, raw, *raw,
                     node_sets_create(scratch, raw->point_count, most_new, 3 * most_new)};
  refiner.fine.points = arena_allocate(scratch, raw->point_count + most_new, sizeof *raw->points);
  refiner.fine.elements = NEW(arena, Element, children);
  refiner.fine.element_count = 0;
  memcpy(refiner.fine.points, raw->points, raw->point_count * sizeof *raw->points);
  for (const Element *e = raw->elements; e < raw->elements + raw->element_count; e++) {
    for (int v = 0; v < shape_vertices(e->shape); v++) add_corner(&refiner, e, v);
    if (e->shape == TRIANGLE) add_child(&refiner, e, (unsigned[MOST_VERTICES]){0x3, 0x6, 0x5});
    if (e->shape == TETRAHEDRON) split_octahedron(&refiner, e);
  }
  *raw = refiner.fine;
  raw->refinements++;
  raw_mesh_sort(arena, raw);
}
