// The fits of fitting.h that use differences.
#include "solver/base/numbers.h"
#include "solver/sampling/surrogate/fitting.h"

// A step along one input and then another; a negative one is left out.
static void add_point(const Polynomial *polynomial, Fidelity fidelity, int first, double step,
                      int second, const SampleList *samples) {
  double *x = sample_add(samples, fidelity)->x;
  copy_doubles(x, polynomial->centre, polynomial->dimension);
  if (first >= 0)
    direction_add(basis_direction(&polynomial->basis, polynomial->directions[first]),
                  step * polynomial->stride, x);
  if (second >= 0)
    direction_add(basis_direction(&polynomial->basis, polynomial->directions[second]),
                  polynomial->stride, x);
}

static bool are_solved(const SampleList *samples) {
  for (int k = 0; k < sample_count(samples); k++)
    if (!isfinite(sample_at(samples, k)->f)) return false;
  return true;
}

static size_t square_term(const Polynomial *polynomial, size_t input) {
  size_t n = polynomial->inputs;
  return 1 + n + input * (2 * n - input + 1) / 2;
}

void axial_plan(const Polynomial *polynomial, Fidelity fidelity, const SampleList *samples) {
  add_point(polynomial, fidelity, -1, 0, -1, samples);
  for (int k = 0; k < 2 * polynomial->inputs; k++)
    add_point(polynomial, fidelity, k / 2, k % 2 ? -1 : 1, -1, samples);
}

static double level_of(const Polynomial *polynomial, const SampleList *samples, int sample,
                       size_t output) {
  double value = sample_outputs(samples, sample)[output];
  return polynomial->is_log[output] ? log(value) : value;
}

// Returns the sum of the squares of the second differences.
static double fill_axial(Polynomial *polynomial, const SampleList *samples, size_t k, bool is_log) {
  size_t m = polynomial->outputs;
  polynomial->is_log[k] = is_log;
  double centre = polynomial->coefficients[k] = level_of(polynomial, samples, 0, k), squares = 0;
  for (int i = 0; i < polynomial->inputs; i++) {
    double ahead = level_of(polynomial, samples, 1 + 2 * i, k),
           behind = level_of(polynomial, samples, 2 + 2 * i, k);
    polynomial->coefficients[(1 + i) * m + k] = (ahead - behind) / 2 / polynomial->stride;
    squares += square(polynomial->coefficients[square_term(polynomial, i) * m + k] =
                          ((ahead + behind) / 2 - centre) / square(polynomial->stride));
  }
  return squares;
}

bool axial_digest(Polynomial *polynomial, const SampleList *samples) {
  if (!are_solved(samples)) return false;
  polynomial_set_degree(polynomial, 2);
  for (int k = 0; k < polynomial->outputs; k++) {
    double logarithmic =
        fill_axial(polynomial, samples, k, true) * square(sample_outputs(samples, 0)[k]);
    if (logarithmic < 0.25 * fill_axial(polynomial, samples, k, false))
      fill_axial(polynomial, samples, k, true);
  }
  polynomial_complete(polynomial); // as restoring it would
  return true;
}

void pairs_plan(const Polynomial *polynomial, Fidelity fidelity, int first, int count,
                const SampleList *samples) {
  for (int term = first; term < PetscMin(first + count, polynomial->terms); term++)
    if (polynomial->parents[term] - 1 != polynomial->factors[term])
      add_point(polynomial, fidelity, polynomial->parents[term] - 1, 1, polynomial->factors[term],
                samples);
}

// A term whose solve failed stays 0.
void pairs_digest(Polynomial *polynomial, int first, int count, const SampleList *samples) {
  size_t m = polynomial->outputs;
  double *c = polynomial->coefficients, h = polynomial->stride;
  for (int term = first, next = 0; term < PetscMin(first + count, polynomial->terms); term++) {
    size_t i = polynomial->parents[term] - 1, j = polynomial->factors[term];
    if (i == j || !isfinite(sample_at(samples, next++)->f)) continue;
    for (size_t k = 0; k < m; k++) {
      double rise = level_of(polynomial, samples, next - 1, k) - c[k],
             left = (rise / h - c[(1 + i) * m + k] - c[(1 + j) * m + k]) / h -
                    c[square_term(polynomial, i) * m + k] - c[square_term(polynomial, j) * m + k];
      c[term * m + k] = isfinite(left) ? left : 0;
    }
  }
}

void correction_plan(const Polynomial *correction, const SampleList *samples) {
  for (Fidelity fidelity = FIDELITY_FULL; fidelity <= FIDELITY_COARSE; fidelity++)
    for (int i = -1; i < correction->inputs; i++)
      add_point(correction, fidelity, i, 1, -1, samples);
}

bool correction_digest(Polynomial *correction, const SampleList *samples) {
  if (!are_solved(samples)) return false;
  size_t m = correction->outputs;
  for (int term = 0; term < correction->terms; term++)
    for (size_t k = 0; k < m; k++)
      correction->coefficients[term * m + k] =
          (sample_outputs(samples, term)[k] - sample_outputs(samples, correction->terms + term)[k] -
           (term ? correction->coefficients[k] : 0)) /
          (term ? correction->stride : 1);
  return true;
}
