// Matches the nodes of Gmsh's second-order elements to ours, and completes its serendipity
// elements.
#include "models/input/gmsh/second_order.h"

#include "solver/base/numbers.h"

// The nodes after the corners, each as the corners around it in Gmsh's numbers: edges, then faces,
// then the middle. See "Node ordering" in Gmsh's manual.
static const char *const AROUND[SHAPES][MOST_CURVED_NODES] = {
    [SEGMENT] = {"01"},
    [TRIANGLE] = {"01", "12", "20"},
    [QUADRILATERAL] = {"01", "12", "23", "30", "0123"},
    [TETRAHEDRON] = {"01", "12", "20", "30", "32", "31"},
    [HEXAHEDRON] = {"01", "03", "04", "12", "15", "23", "26", "37", "45", "47", "56", "67", "0123",
                    "0145", "0347", "1256", "2367", "4567", "01234567"}};

static unsigned entity_of(CellShape shape, int node) {
  int corners = shape_vertices(shape);
  unsigned entity = node < corners ? 1U << (unsigned)gmsh_vertex(shape, node) : 0;
  for (const char *c = node < corners ? "" : AROUND[shape][node - corners]; *c; c++)
    entity |= 1U << (unsigned)gmsh_vertex(shape, *c - '0');
  return entity;
}

// A serendipity element lists no node in a face or in the middle. There its map gives 1/2 of each
// edge's node less 1/4 of each corner, or 1/4 of each edge's node less 1/4 of each corner.
static void find_place(const RawMesh *raw, CellShape shape, const int *points, int count,
                       unsigned entity, double x[AXES]) {
  fill_doubles(x, 0, AXES);
  for (int k = 0; k < count; k++) {
    unsigned own = entity_of(shape, k);
    if (own == entity) {
      copy_doubles(x, raw->points[points[k]], AXES);
      return;
    }
    double weight = k < shape_vertices(shape) ? -0.25 : 2.0 / __builtin_popcount(entity);
    if (!(own & ~entity)) add_scaled(x, weight, raw->points[points[k]], AXES);
  }
}

void gmsh_curve(Arena *arena, const RawMesh *raw, Element *element, const int *points, int count) {
  Lagrange basis = curved_basis(element->shape);
  double places[MOST_CURVED_NODES][AXES];
  for (int n = 0; n < lagrange_count(basis); n++)
    find_place(raw, basis.shape, points, count, lagrange_entity(basis, n), places[n]);
  raw_mesh_curve(arena, raw, element, places);
}
