// The isoparametric map x = sum of corner_v phi_v(local) + sum of offset_n psi_n(local), with the
// shape functions phi of order 1 and psi of order 2.
#include "solver/mesh/cell_map.h"

#include "solver/base/numbers.h"

void cell_position(const Cell *cell, const double local[AXES], double x[AXES]) {
  double values[MOST_CURVED_NODES];
  shape_values(cell->shape, local, values);
  cell_point(cell, values, x);
  if (!cell->offsets) return;
  lagrange_evaluate(curved_basis(cell->shape), local, values, NULL);
  for (int n = 0; n < lagrange_count(curved_basis(cell->shape)); n++)
    add_scaled(x, values[n], cell->offsets[n], AXES);
}

double cell_map(const Cell *cell, const double local[AXES], double inverse[AXES][AXES]) {
  double values[MOST_CURVED_NODES], slopes[MOST_CURVED_NODES][AXES], map[AXES][AXES];
  int dimension = shape_dimension(cell->shape);
  shape_slopes(cell->shape, local, slopes);
  cell_jacobian(cell, slopes, map);
  if (cell->offsets) lagrange_evaluate(curved_basis(cell->shape), local, values, slopes);
  for (int n = 0; cell->offsets && n < lagrange_count(curved_basis(cell->shape)); n++)
    for (int axis = 0; axis < dimension; axis++)
      add_scaled(map[axis], cell->offsets[n][axis], slopes[n], dimension);
  return invert_jacobian(map, inverse);
}

// Newton's method, from the middle. One step is exact for a straight simplex or a box.
void cell_invert(const Cell *cell, const double x[AXES], double local[AXES]) {
  int dimension = shape_dimension(cell->shape);
  bool is_simplex = shape_is_simplex(cell->shape);
  for (int axis = 0; axis < AXES; axis++)
    local[axis] = axis >= dimension ? 0 : is_simplex && cell->offsets ? 0.3 : 0.5;
  for (int iteration = 0; iteration < 20; iteration++) {
    double inverse[AXES][AXES], miss[AXES], moved = 0;
    cell_position(cell, local, miss);
    cell_map(cell, local, inverse);
    for (int axis = 0; axis < dimension; axis++) miss[axis] -= x[axis];
    for (int axis = 0; axis < dimension; axis++) {
      double step = dot(inverse[axis], miss, dimension);
      local[axis] -= step;
      moved += fabs(step);
    }
    if (!(moved > 1e-9) || (is_simplex && !cell->offsets)) return;
  }
}

// The magnitudes of the functions of order 2 add up to 2 at most.
Bounds cell_curved_bounds(const Cell *cell) {
  Bounds straight = cell_bounds(cell, INTERIOR), bounds = straight;
  for (int n = 0; cell->offsets && n < lagrange_count(curved_basis(cell->shape)); n++)
    bounds_widen(&bounds, straight.low, straight.high,
                 2 * sqrt(dot(cell->offsets[n], cell->offsets[n], AXES)));
  return bounds;
}
