// Projects a formula onto each cell's own polynomials, by least squares in the reference cell, and
// averages the cells' values at the nodes that they share. Both steps keep the integral of the
// formula times a capacity, also where they jump or are narrower than a cell.
#include "solver/fem/projection.h"

#include "solver/base/numbers.h"
#include "solver/mesh/gauss_rule.h"

#include <lapacke.h>

struct CellProjection {
  Arena *arena;
  int state;
  double *factors[SHAPES]; // Cholesky's, of the reference cell's mass matrix
  // Of the cell in hand. The moments are those of the formula less its first value, so that a
  // constant comes out exactly.
  double *moments, level;
  double *shares, size,
      total; // the integrals of the capacity: times each function, 1, and that formula
  bool has_points;
};

CellProjection *projection_create(Arena *arena, const Physics *physics, int state) {
  CellProjection projection = {.arena = arena,
                               .state = state,
                               .moments = NEW(arena, double, physics->space->width),
                               .shares = NEW(arena, double, physics->space->width)};
  return COPY(arena, CellProjection, &projection, 1);
}

static const double *factor_of(CellProjection *projection, Lagrange basis) {
  double **factor = &projection->factors[basis.shape], values[MOST_FUNCTIONS];
  if (*factor) return *factor;
  const GaussRule *rule = gauss_rule(basis.shape, INTERIOR, basis.order + 1);
  size_t n = lagrange_count(basis);
  *factor = NEW(projection->arena, double, n *n);
  for (int q = 0; q < rule->count; q++) {
    lagrange_evaluate(basis, rule->local[q], values, NULL);
    for (size_t i = 0; i < n; i++)
      add_scaled(*factor + i * n, rule->weights[q] * values[i], values, n);
  }
  LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', (int)n, *factor, (int)n);
  return *factor;
}

void projection_add(CellProjection *projection, const LocalElement *element, const double *values,
                    const double *capacities) {
  const ElementPoints *points = element->points;
  const Tabulation *basis = element_basis(element, projection->state);
  if (!projection->has_points) projection->level = values[0];
  projection->has_points = true;
  for (size_t q = 0; q < (size_t)points->count; q++) {
    add_scaled(projection->moments, points->reference_weights[q] * (values[q] - projection->level),
               basis->tables[VALUE] + q * basis->count, basis->count);
    double weight = points->weights[q] * (capacities ? fmax(capacities[q], 1e-150) : 1);
    add_scaled(projection->shares, weight, basis->tables[VALUE] + q * basis->count, basis->count);
    projection->size += weight;
    projection->total += weight * (values[q] - projection->level);
  }
}

void projection_finish(CellProjection *projection, const LocalElement *element, Sums sums) {
  const Physics *physics = element->physics;
  PatchCell at = element->at;
  Lagrange basis = {mesh_shape(physics->mesh, at.cell),
                    physics->equations[projection->state].order};
  const short *slots = space_slots(physics->space, basis.order, at.cell);
  int n = lagrange_count(basis);
  LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'L', n, 1, factor_of(projection, basis), n,
                      projection->moments, n);
  double shift =
      (projection->total - dot(projection->shares, projection->moments, n)) / projection->size;
  for (int k = 0; projection->size > 0 && k < n; k++) {
    // A vertex's function of P2 has the integral 0, or less.
    double weight = fabs(projection->shares[k]) + 1e-9 * projection->size;
    size_t row = (size_t)(at.base + at.corners[slots[k]]) * physics->states + projection->state;
    sums.residual[row] += weight / (sums.mass[row] += weight) *
                          (projection->level + shift + projection->moments[k] - sums.residual[row]);
  }
  fill_doubles(projection->moments, 0, n);
  fill_doubles(projection->shares, 0, n);
  projection->size = projection->total = 0;
  projection->has_points = false;
}
