// The P1 and Q1 Lagrange shape functions, and the isoparametric map x = sum of x_v phi_v(local).
#include "solver/mesh/shape.h"

#include "solver/base/numbers.h"

const char *shape_name(CellShape shape) {
  return (const char *const[]){"points",         "segments",   "triangles",
                               "quadrilaterals", "tetrahedra", "hexahedra"}[shape];
}

void shape_vertex(CellShape shape, int vertex, double local[AXES]) {
  for (int axis = 0; axis < AXES; axis++)
    local[axis] = shape_is_simplex(shape) ? vertex == axis + 1 : vertex_bit(vertex, axis);
}

// Differentiated along `derived`, unless that is no axis.
static double product_at(int dimension, const double local[AXES], int vertex, int derived) {
  double value = 1;
  for (int axis = 0; axis < dimension; axis++)
    if (axis == derived)
      value *= vertex_bit(vertex, axis) ? 1 : -1;
    else
      value *= vertex_bit(vertex, axis) ? local[axis] : 1 - local[axis];
  return value;
}

void shape_values(CellShape shape, const double local[AXES], double values[MOST_VERTICES]) {
  int dimension = shape_dimension(shape);
  fill_doubles(values, 0, MOST_VERTICES);
  if (!shape_is_simplex(shape)) {
    for (int v = 0; v < shape_vertices(shape); v++) values[v] = product_at(dimension, local, v, -1);
    return;
  }
  values[0] = 1;
  for (int axis = 0; axis < dimension; axis++) values[0] -= values[axis + 1] = local[axis];
  if (fabs(values[0]) < 4e-16) values[0] = 0; // so that a point on that face stays on it
}

void shape_slopes(CellShape shape, const double local[AXES], double slopes[MOST_VERTICES][AXES]) {
  int dimension = shape_dimension(shape);
  memset(slopes, 0, MOST_VERTICES * sizeof *slopes);
  for (int v = 0; v < shape_vertices(shape); v++)
    for (int axis = 0; axis < dimension; axis++)
      slopes[v][axis] = !shape_is_simplex(shape) ? product_at(dimension, local, v, axis)
                        : v == 0                 ? -1
                                                 : v == axis + 1;
}

void shape_clamp(CellShape shape, double local[AXES]) {
  double values[MOST_VERTICES], sum = 0;
  shape_values(shape, local, values);
  for (int v = 0; v < MOST_VERTICES; v++) sum += fmax(values[v], 0);
  for (int axis = 0; axis < shape_dimension(shape); axis++)
    local[axis] = shape_is_simplex(shape) ? fmax(local[axis], 0) / sum : clamp(local[axis], 0, 1);
}

Bounds cell_bounds(const Cell *cell, int face) {
  Bounds bounds = NO_BOUNDS;
  for (int v = 0; v < shape_vertices(cell->shape); v++)
    if (shape_face_has(cell->shape, face, v))
      bounds_widen(&bounds, cell->corners[v], cell->corners[v], 0);
  return bounds;
}

void cell_centre(const Cell *cell, int face, double x[AXES]) {
  double values[MOST_VERTICES], count = 0;
  for (int v = 0; v < MOST_VERTICES; v++) count += values[v] = shape_face_has(cell->shape, face, v);
  for (int v = 0; v < MOST_VERTICES; v++) values[v] /= count;
  cell_point(cell, values, x);
}

void cell_point(const Cell *cell, const double values[MOST_VERTICES], double x[AXES]) {
  int count = shape_vertices(cell->shape), nearest = 0;
  for (int v = 1; v < count; v++)
    if (values[v] > values[nearest]) nearest = v;
  for (int axis = 0; axis < AXES; axis++) {
    double origin = cell->corners[nearest][axis], step = 0;
    for (int v = 0; v < count; v++) step += values[v] * (cell->corners[v][axis] - origin);
    x[axis] = origin + step;
  }
}

void cell_jacobian(const Cell *cell, const double slopes[MOST_VERTICES][AXES],
                   double map[AXES][AXES]) {
  int dimension = shape_dimension(cell->shape);
  memset(map, 0, AXES * sizeof *map);
  for (int axis = dimension; axis < AXES; axis++) map[axis][axis] = 1;
  for (int v = 1; v < shape_vertices(cell->shape); v++)
    for (int axis = 0; axis < dimension; axis++)
      add_scaled(map[axis], cell->corners[v][axis] - cell->corners[0][axis], slopes[v], dimension);
}

double invert_jacobian(const double map[AXES][AXES], double inverse[AXES][AXES]) {
  double determinant = 0;
  for (int a = 0; a < AXES; a++)
    for (int b = 0; b < AXES; b++)
      inverse[a][b] = map[(b + 1) % AXES][(a + 1) % AXES] * map[(b + 2) % AXES][(a + 2) % AXES] -
                      map[(b + 1) % AXES][(a + 2) % AXES] * map[(b + 2) % AXES][(a + 1) % AXES];
  for (int b = 0; b < AXES; b++) determinant += inverse[0][b] * map[b][0];
  for (int k = 0; k < AXES * AXES; k++) inverse[k / AXES][k % AXES] /= determinant;
  return determinant;
}

double cell_metric(const Cell *cell, const double slopes[MOST_VERTICES][AXES],
                   double inverse[AXES][AXES]) {
  double map[AXES][AXES];
  cell_jacobian(cell, slopes, map);
  return invert_jacobian(map, inverse);
}
