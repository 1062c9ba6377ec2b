// Gives a raw mesh's elements their places in space, straight or curved.
#include "solver/mesh/raw_mesh.h"

#include "solver/base/numbers.h"
#include "solver/mesh/cell_map.h"

Cell raw_mesh_cell(const RawMesh *raw, const Element *element) {
  Cell cell = {.shape = element->shape, .offsets = element->offsets};
  for (int v = 0; v < shape_vertices(cell.shape); v++)
    copy_doubles(cell.corners[v], raw->points[element->nodes[v]], AXES);
  return cell;
}

void raw_mesh_curve(Arena *arena, const RawMesh *raw, Element *element,
                    const double (*places)[AXES]) {
  element->offsets = NULL;
  Cell straight = raw_mesh_cell(raw, element);
  Lagrange basis = curved_basis(element->shape);
  Bounds bounds = cell_bounds(&straight, INTERIOR);
  double offsets[MOST_CURVED_NODES][AXES], largest = 0, size = 0;
  for (int axis = 0; axis < AXES; axis++) size = fmax(size, bounds.high[axis] - bounds.low[axis]);
  for (int n = 0; n < lagrange_count(basis); n++) {
    double local[AXES], x[AXES];
    lagrange_node(basis, n, local);
    cell_position(&straight, local, x);
    for (int axis = 0; axis < AXES; axis++)
      largest = fmax(largest, fabs(offsets[n][axis] = places[n][axis] - x[axis]));
  }
  if (largest > 1e-9 * size)
    element->offsets = arena_copy(arena, offsets, lagrange_count(basis), sizeof *offsets);
}
