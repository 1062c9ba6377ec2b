// Fits a quadratic, or the coarse model's linear correction, by finite differences.
#include "solver/base/numbers.h"
#include "solver/sampling/defaults/surrogate.h"
#include "solver/sampling/surrogate/fitting.h"

// A step along one input and then another; a negative one is left out.
static void add_point(const Polynomial *polynomial, Fidelity fidelity, int first, double step,
                      int second, Batch *solves) {
  double *x = add_solve(solves, fidelity)->x;
  copy_doubles(x, polynomial->centre, polynomial->dimension);
  if (first >= 0)
    direction_add(basis_direction(&polynomial->basis, polynomial->directions[first]),
                  step * polynomial->stride, x);
  if (second >= 0)
    direction_add(basis_direction(&polynomial->basis, polynomial->directions[second]),
                  polynomial->stride, x);
}

static bool are_solved(const Batch *solves) {
  for (int k = 0; k < solves->count; k++)
    if (!isfinite(batch_at(solves, k)->f)) return false;
  return true;
}

static size_t square_term(const Polynomial *polynomial, size_t input) {
  size_t n = polynomial->inputs;
  return 1 + n + input * (2 * n - input + 1) / 2;
}

void axial_plan(const Polynomial *polynomial, Fidelity fidelity, Batch *solves) {
  add_point(polynomial, fidelity, -1, 0, -1, solves);
  for (int k = 0; k < 2 * polynomial->inputs; k++)
    add_point(polynomial, fidelity, k / 2, k % 2 ? -1 : 1, -1, solves);
}

static double level_of(const Polynomial *polynomial, const Batch *solves, int sample,
                       size_t output) {
  double value = batch_results(solves, sample)[output];
  return polynomial->is_log[output] ? log(value) : value;
}

// Returns the sum of the squares of the second differences.
static double fill_axial(Polynomial *polynomial, const Batch *solves, size_t k, bool is_log) {
  size_t m = polynomial->outputs;
  polynomial->is_log[k] = is_log;
  double centre = polynomial->coefficients[k] = level_of(polynomial, solves, 0, k), squares = 0;
  for (int i = 0; i < polynomial->inputs; i++) {
    double ahead = level_of(polynomial, solves, 1 + 2 * i, k),
           behind = level_of(polynomial, solves, 2 + 2 * i, k);
    polynomial->coefficients[(1 + i) * m + k] = (ahead - behind) / 2 / polynomial->stride;
    squares += square(polynomial->coefficients[square_term(polynomial, i) * m + k] =
                          ((ahead + behind) / 2 - centre) / square(polynomial->stride));
  }
  return squares;
}

bool axial_digest(Polynomial *polynomial, const Batch *solves) {
  if (!are_solved(solves)) return false;
  polynomial_set_degree(polynomial, 2);
  for (int k = 0; k < polynomial->outputs; k++) {
    double logarithmic =
        fill_axial(polynomial, solves, k, true) * square(batch_results(solves, 0)[k]);
    if (logarithmic < DIFFERENCED_LOGARITHM_GAIN * fill_axial(polynomial, solves, k, false))
      fill_axial(polynomial, solves, k, true);
  }
  polynomial_complete(polynomial); // as restoring it would
  return true;
}

void pairs_plan(const Polynomial *polynomial, Fidelity fidelity, int first, int count,
                Batch *solves) {
  for (int term = first; term < PetscMin(first + count, polynomial->terms); term++)
    if (polynomial->parents[term] - 1 != polynomial->factors[term])
      add_point(polynomial, fidelity, polynomial->parents[term] - 1, 1, polynomial->factors[term],
                solves);
}

// A term whose solve failed stays 0.
void pairs_digest(Polynomial *polynomial, int first, int count, const Batch *solves) {
  size_t m = polynomial->outputs;
  double *c = polynomial->coefficients, h = polynomial->stride;
  for (int term = first, next = 0; term < PetscMin(first + count, polynomial->terms); term++) {
    size_t i = polynomial->parents[term] - 1, j = polynomial->factors[term];
    if (i == j || !isfinite(batch_at(solves, next++)->f)) continue;
    for (size_t k = 0; k < m; k++) {
      double rise = level_of(polynomial, solves, next - 1, k) - c[k],
             left = (rise / h - c[(1 + i) * m + k] - c[(1 + j) * m + k]) / h -
                    c[square_term(polynomial, i) * m + k] - c[square_term(polynomial, j) * m + k];
      c[term * m + k] = isfinite(left) ? left : 0;
    }
  }
}

void correction_plan(const Polynomial *correction, Batch *solves) {
  for (Fidelity fidelity = FIDELITY_FULL; fidelity <= FIDELITY_COARSE; fidelity++)
    for (int i = -1; i < correction->inputs; i++) add_point(correction, fidelity, i, 1, -1, solves);
}

bool correction_digest(Polynomial *correction, const Batch *solves) {
  if (!are_solved(solves)) return false;
  size_t m = correction->outputs;
  for (int term = 0; term < correction->terms; term++)
    for (size_t k = 0; k < m; k++)
      correction->coefficients[term * m + k] =
          (batch_results(solves, term)[k] - batch_results(solves, correction->terms + term)[k] -
           (term ? correction->coefficients[k] : 0)) /
          (term ? correction->stride : 1);
  return true;
}
