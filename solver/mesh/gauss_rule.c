// Products of one-dimensional Gauss rules. A simplex is a cube with collapsed sides, whose Jacobian
// is the weight of a Gauss-Jacobi rule (Stroud 1971).
#include "solver/mesh/gauss_rule.h"

#include "solver/base/arena.h"
#include "solver/base/numbers.h"

#include <gsl/gsl_integration.h>

void gauss_jacobi(int count, int alpha, int beta, double *points, double *weights) {
  gsl_integration_fixed_workspace *rule =
      gsl_integration_fixed_alloc(gsl_integration_fixed_jacobi, count, 0, 1, alpha, beta);
  copy_doubles(points, gsl_integration_fixed_nodes(rule), count);
  copy_doubles(weights, gsl_integration_fixed_weights(rule), count);
  gsl_integration_fixed_free(rule);
}

// `along` has a coordinate for each dimension of the face.
static void place_in_simplex(CellShape shape, int face, const double *along, double local[AXES]) {
  int left = shape_vertices(shape) - (face != INTERIOR);
  double rest = 1;
  for (int v = 0; v < shape_vertices(shape); v++) {
    if (v == face) continue;
    double share = --left ? rest * *along++ : rest;
    rest -= share;
    if (v > 0) local[v - 1] = share;
  }
}

static void place_in_cube(CellShape shape, int face, const double *along, double local[AXES]) {
  for (int axis = 0; axis < shape_dimension(shape); axis++)
    local[axis] = face != INTERIOR && axis == face / 2 ? face % 2 : *along++;
}

static void fill_rule(GaussRule *rule, CellShape shape, int face, int along) {
  int dimension = shape_dimension(shape) - (face != INTERIOR);
  double points[AXES][MOST_GAUSS_POINTS] = {{0}}, weights[AXES][MOST_GAUSS_POINTS] = {{0}};
  rule->count = 1;
  for (int k = 0; k < dimension && k < AXES; k++, rule->count *= along)
    gauss_jacobi(along, shape_is_simplex(shape) ? dimension - 1 - k : 0, 0, points[k], weights[k]);
  for (int q = 0; q < rule->count; q++) {
    double coordinates[AXES] = {0};
    rule->weights[q] = 1;
    for (int k = 0, rest = q; k < dimension && k < AXES; k++, rest /= along) {
      coordinates[k] = points[k][rest % along];
      rule->weights[q] *= weights[k][rest % along];
    }
    (shape_is_simplex(shape) ? place_in_simplex : place_in_cube)(shape, face, coordinates,
                                                                 rule->local[q]);
  }
}

const GaussRule *gauss_rule(CellShape shape, int face, int along) {
  static Arena *lasting;
  static GaussRule *rules[SHAPES][SIDES + 1][MOST_GAUSS_POINTS + 1];
  GaussRule **rule = &rules[shape][face + 1][along];
  if (!lasting) lasting = arena_create();
  if (!*rule) fill_rule(*rule = NEW(lasting, GaussRule, 1), shape, face, along);
  return *rule;
}
