// Enumerates and evaluates the terms of the surrogate's polynomial.
#include "solver/sampling/surrogate/polynomial.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/differences.h"
#include "solver/sampling/defaults/surrogate.h"

Polynomial polynomial_create(Arena *arena, const Target *target) {
  size_t d = target->dimension;
  Polynomial polynomial = {.arena = arena,
                           .dimension = (int)d,
                           .outputs = target->output_count,
                           .directions = NEW(arena, int, d),
                           .basis = basis_create(arena, BASIS_WHITENED, (int)d),
                           .stride = target->accuracy < STRIDE_ACCURATE_SOLVER ? STRIDE_SHORT
                                                                               : STRIDE_LONG,
                           .centre = NEW(arena, double, d),
                           .inverse = NEW(arena, double, d *d),
                           .is_log = NEW(arena, bool, target->output_count)};
  for (int i = 0; i < (int)d; i++)
    if (!target->is_cheap || !target->is_cheap[i]) polynomial.directions[polynomial.inputs++] = i;
  return polynomial;
}

void polynomial_archive(Polynomial *polynomial, Archive *archive) {
  size_t d = polynomial->dimension;
  int degree = polynomial->degree;
  archive_count(archive, &degree, polynomial->inputs > FEW_UNKNOWNS ? 2 : HIGHEST_DEGREE);
  if (!degree) polynomial->degree = 0;
  if (!degree) return;
  if (!archive->output) polynomial_set_degree(polynomial, degree);
  basis_archive(&polynomial->basis, archive);
  ARCHIVE_ARRAY(archive, polynomial->centre, d);
  ARCHIVE_ARRAY(archive, polynomial->inverse, d * d);
  ARCHIVE_ARRAY(archive, polynomial->is_log, polynomial->outputs);
  ARCHIVE_ARRAY(archive, polynomial->coefficients, (size_t)polynomial->terms * polynomial->outputs);
  if (!archive->output) polynomial_complete(polynomial);
}

double polynomial_term_count(int inputs, int degree) {
  double count = 1;
  for (int k = 1; k <= degree; k++) count = count * (inputs + k) / k;
  return degree <= HIGHEST_DEGREE ? count : INFINITY;
}

PetscErrorCode polynomial_place(Polynomial *polynomial, const bool *is_cheap, const double *centre,
                                const double *covariance) {
  SCOPED_ARENA(scratch);
  size_t d = polynomial->dimension;
  double *blocks = COPY(scratch, double, covariance, d *d);
  for (size_t k = 0; is_cheap && k < d * d; k++)
    if (is_cheap[k / d] != is_cheap[k % d]) blocks[k] = 0;
  copy_doubles(polynomial->centre, centre, d);
  PetscCall(basis_whiten(&polynomial->basis, blocks));
  // The outputs must not feel a cheap direction at all.
  for (size_t k = 0; is_cheap && k < d * d; k++)
    if (is_cheap[k / d] != is_cheap[k % d]) polynomial->basis.vectors[k] = 0;
  return basis_inverse(&polynomial->basis, polynomial->inverse);
}

void polynomial_set_degree(Polynomial *polynomial, int degree) {
  int terms = (int)polynomial_term_count(polynomial->inputs, degree);
  if (terms > polynomial->room) {
    polynomial->room = terms;
    polynomial->parents = NEW(polynomial->arena, int, terms);
    polynomial->factors = NEW(polynomial->arena, int, terms);
    polynomial->coefficients = NEW(polynomial->arena, double, (size_t)terms * polynomial->outputs);
  }
  polynomial->degree = degree;
  polynomial->terms = terms;
  fill_doubles(polynomial->coefficients, 0, (size_t)terms * polynomial->outputs);
  for (int parent = 0, next = 1; next < terms; parent++)
    for (int input = polynomial->factors[parent]; input < polynomial->inputs; input++, next++) {
      polynomial->parents[next] = parent;
      polynomial->factors[next] = input;
    }
}

// The second-order coefficients are rounded to single precision, which halves what a move reads.
void polynomial_complete(Polynomial *polynomial) {
  size_t n = polynomial->inputs, m = polynomial->outputs;
  if (polynomial->degree != 2) return;
  if (!polynomial->hessians) polynomial->hessians = NEW(polynomial->arena, float, n *n *m);
  for (size_t term = 1 + n; term < (size_t)polynomial->terms; term++) {
    size_t i = polynomial->parents[term] - 1, j = polynomial->factors[term];
    for (size_t k = 0; k < m; k++) {
      float rounded = (float)clamp(polynomial->coefficients[term * m + k], -1e37, 1e37);
      polynomial->coefficients[term * m + k] = rounded;
      polynomial->hessians[(i * n + j) * m + k] = polynomial->hessians[(j * n + i) * m + k] =
          i == j ? 2 * rounded : rounded;
    }
  }
}

STATIC_WIDE void add_row(double *sum, double factor, const double *row, size_t count) {
  add_scaled(sum, factor, row, count);
}

void polynomial_locate(const Polynomial *polynomial, const double *x, double *u) {
  size_t d = polynomial->dimension;
  fill_doubles(u, 0, d);
  for (size_t i = 0; i < d; i++)
    add_row(u, x[i] - polynomial->centre[i], polynomial->inverse + i * d, d);
}

void polynomial_point(const Polynomial *polynomial, const double *u, double *x) {
  size_t d = polynomial->dimension;
  copy_doubles(x, polynomial->centre, d);
  for (size_t i = 0; i < d; i++) add_row(x, u[i], polynomial->basis.vectors + i * d, d);
}

void polynomial_monomials(const Polynomial *polynomial, const double *u, int count,
                          double *monomials) {
  monomials[0] = 1;
  for (int term = 1; term < count; term++)
    monomials[term] =
        monomials[polynomial->parents[term]] * u[polynomial->directions[polynomial->factors[term]]];
}

STATIC_WIDE void sum_terms(const Polynomial *polynomial, const double *monomials,
                           double *restrict levels) {
  size_t m = polynomial->outputs, term = 0;
  fill_doubles(levels, 0, m);
  for (; term + 4 <= (size_t)polynomial->terms; term += 4) {
    const double *rows = polynomial->coefficients + term * m, *by = monomials + term;
    for (size_t k = 0; k < m; k++)
      levels[k] += (by[0] * rows[k] + by[1] * rows[m + k]) +
                   (by[2] * rows[2 * m + k] + by[3] * rows[3 * m + k]);
  }
  for (; term < (size_t)polynomial->terms; term++)
    add_scaled(levels, monomials[term], polynomial->coefficients + term * m, m);
}

void polynomial_levels(const Polynomial *polynomial, const double *u, double *monomials,
                       double *levels) {
  polynomial_monomials(polynomial, u, polynomial->terms, monomials);
  sum_terms(polynomial, monomials, levels);
}

void polynomial_outputs(const Polynomial *polynomial, const double *levels, double *outputs) {
  for (int k = 0; k < polynomial->outputs; k++)
    outputs[k] = polynomial->is_log[k] ? exp(levels[k]) : levels[k];
}
