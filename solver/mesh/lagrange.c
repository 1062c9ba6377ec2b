// The nodes and functions of the Lagrange elements Q1 to Q8, P1 and P2.
//
// Gauss-Lobatto nodes keep high orders well conditioned, where equally spaced ones do not.
#include "solver/mesh/lagrange.h"

#include "solver/base/numbers.h"
#include "solver/mesh/gauss_rule.h"

// A triangle has the first three.
static const int EDGES[6][2] = {{0, 1}, {0, 2}, {1, 2}, {0, 3}, {1, 3}, {2, 3}};

// The inner ones are the zeros of a Jacobi polynomial. They are made exactly symmetric, since two
// cells may run through an edge in opposite directions.
static const double *lobatto_points(int order) {
  static double all[MOST_ORDER + 1][MOST_ORDER + 1];
  double *points = all[order], weights[MOST_ORDER];
  if (points[order] == 1) return points;
  if (order > 1) gauss_jacobi(order - 1, 1, 1, points + 1, weights);
  for (int k = 0; 2 * k <= order; k++) points[order - k] = 2 * k == order ? 0.5 : 1 - points[k];
  return points;
}

int lagrange_count(Lagrange basis) {
  int count = 1, vertices = shape_vertices(basis.shape);
  if (shape_is_simplex(basis.shape))
    return basis.order == 1 ? vertices : vertices * (vertices + 1) / 2;
  for (int axis = 0; axis < shape_dimension(basis.shape); axis++) count *= basis.order + 1;
  return count;
}

void lagrange_index(Lagrange basis, int node, int index[AXES]) {
  for (int axis = 0; axis < AXES; axis++, node /= basis.order + 1)
    index[axis] = node % (basis.order + 1);
}

unsigned lagrange_entity(Lagrange basis, int node) {
  int vertices = shape_vertices(basis.shape), index[AXES];
  if (shape_is_simplex(basis.shape))
    return node < vertices ? 1U << (unsigned)node
                           : 1U << (unsigned)EDGES[node - vertices][0] |
                                 1U << (unsigned)EDGES[node - vertices][1];
  unsigned entity = 0;
  lagrange_index(basis, node, index);
  for (int v = 0; v < vertices; v++) {
    bool is_on = true;
    for (int axis = 0; axis < AXES; axis++)
      is_on = is_on && index[axis] != (vertex_bit(v, axis) ? 0 : basis.order);
    entity |= (unsigned)is_on << (unsigned)v;
  }
  return entity;
}

bool lagrange_is_on_face(Lagrange basis, int node, int face) {
  unsigned entity = lagrange_entity(basis, node);
  for (int v = 0; v < MOST_VERTICES; v++)
    if (((entity >> (unsigned)v) & 1U) && !shape_face_has(basis.shape, face, v)) return false;
  return true;
}

void lagrange_node(Lagrange basis, int node, double local[AXES]) {
  int index[AXES];
  unsigned entity = lagrange_entity(basis, node);
  lagrange_index(basis, node, index);
  for (int axis = 0; axis < AXES; axis++)
    local[axis] = shape_is_simplex(basis.shape)
                      ? ((entity >> (unsigned)(axis + 1)) & 1U) / (double)__builtin_popcount(entity)
                      : lobatto_points(basis.order)[index[axis]];
}

static void evaluate_on_line(int order, double s, double *values, double *slopes) {
  const double *points = lobatto_points(order);
  for (int k = 0; k <= order; k++) {
    values[k] = 1;
    slopes[k] = 0;
    for (int other = 0; other <= order; other++) {
      if (other == k) continue;
      double gap = points[k] - points[other], factor = (s - points[other]) / gap;
      slopes[k] = slopes[k] * factor + values[k] / gap;
      values[k] *= factor;
    }
  }
}

static void evaluate_product(Lagrange basis, const double local[AXES], double *values,
                             double (*slopes)[AXES]) {
  double line[AXES][MOST_ORDER + 1] = {{1}, {1}, {1}}, slope[AXES][MOST_ORDER + 1] = {{0}};
  int ends[AXES] = {1, 1, 1}, node = 0;
  for (int axis = 0; axis < shape_dimension(basis.shape) && axis < AXES; axis++) {
    evaluate_on_line(basis.order, local[axis], line[axis], slope[axis]);
    ends[axis] = basis.order + 1;
  }
  for (int k = 0; k < ends[2]; k++)
    for (int j = 0; j < ends[1]; j++)
      for (int i = 0; i < ends[0]; i++, node++) {
        values[node] = line[0][i] * line[1][j] * line[2][k];
        if (!slopes) continue;
        slopes[node][0] = slope[0][i] * line[1][j] * line[2][k];
        slopes[node][1] = line[0][i] * slope[1][j] * line[2][k];
        slopes[node][2] = line[0][i] * line[1][j] * slope[2][k];
      }
}

// With the barycentric coordinates b, P2 has b (2 b - 1) at a vertex and 4 b b' on an edge.
static void evaluate_simplex(Lagrange basis, const double local[AXES], double *values,
                             double (*slopes)[AXES]) {
  double b[MOST_VERTICES], of_b[MOST_VERTICES][AXES];
  int vertices = shape_vertices(basis.shape);
  shape_values(basis.shape, local, b);
  shape_slopes(basis.shape, local, of_b);
  for (int v = 0; v < vertices; v++) {
    values[v] = basis.order == 1 ? b[v] : b[v] * (2 * b[v] - 1);
    for (int axis = 0; slopes && axis < AXES; axis++)
      slopes[v][axis] = of_b[v][axis] * (basis.order == 1 ? 1 : 4 * b[v] - 1);
  }
  for (int node = vertices; node < lagrange_count(basis); node++) {
    int v = EDGES[node - vertices][0], w = EDGES[node - vertices][1];
    values[node] = 4 * b[v] * b[w];
    for (int axis = 0; slopes && axis < AXES; axis++)
      slopes[node][axis] = 4 * (b[v] * of_b[w][axis] + b[w] * of_b[v][axis]);
  }
}

void lagrange_evaluate(Lagrange basis, const double local[AXES], double *values,
                       double (*slopes)[AXES]) {
  (shape_is_simplex(basis.shape) ? evaluate_simplex : evaluate_product)(basis, local, values,
                                                                        slopes);
}
