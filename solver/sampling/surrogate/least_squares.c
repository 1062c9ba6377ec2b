// Fits a polynomial by weighted least squares, and chooses its form by leave-one-out errors.
#include <gsl/gsl_cblas.h>
#include <lapacke.h>

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/surrogate.h"
#include "solver/sampling/surrogate/fitting.h"

// The points that were solved, each weighted by its row's factor.
typedef struct {
  size_t rows, terms, width;
  int *requests;
  double *factors, *monomials, *values; // by row
} Design;

// Points far up the sides count for less, so that they do not bend the fit where it matters.
static Design design_of(Arena *arena, const Polynomial *polynomial, const Batch *solves,
                        size_t terms, size_t width) {
  int count = solves->count, d = polynomial->dimension;
  Design design = {0,
                   terms,
                   width,
                   NEW(arena, int, count),
                   NEW(arena, double, count),
                   NEW(arena, double, count *terms),
                   NEW(arena, double, count *width)};
  double lowest = INFINITY, *u = NEW(arena, double, d);
  for (int k = 0; k < count; k++) lowest = fmin(lowest, batch_at(solves, k)->f);
  for (int k = 0; k < count; k++) {
    const Request *sample = batch_at(solves, k);
    if (!isfinite(sample->f)) continue;
    polynomial_locate(polynomial, sample->x, u);
    polynomial_monomials(polynomial, u, (int)terms, design.monomials + design.rows * terms);
    design.factors[design.rows] =
        1 / (1 + fmax(0, sample->f - lowest - d - FULL_WEIGHT_HEIGHT) / HALF_WEIGHT_HEIGHT);
    design.requests[design.rows++] = k;
  }
  return design;
}

typedef struct {
  double *coefficients; // by term
  double *errors;       // by row: of the fit without that row. NULL if there is no fit
} Solution;

static Solution solve(Arena *arena, const Design *design, double ridge) {
  int rows = (int)design->rows, terms = (int)design->terms, width = (int)design->width;
  double *a = COPY(arena, double, design->monomials, design->rows *terms),
         *gram = NEW(arena, double, design->terms *terms);
  Solution solution = {NEW(arena, double, design->terms *width),
                       COPY(arena, double, design->values, design->rows *width)};
  for (size_t r = 0; r < design->rows; r++) {
    cblas_dscal(terms, design->factors[r], a + r * terms, 1);
    cblas_dscal(width, design->factors[r], solution.errors + r * width, 1);
  }
  cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, terms, rows, 1, a, terms, 0, gram, terms);
  for (size_t t = 1; t < design->terms; t++) gram[t * terms + t] += ridge;
  if (rows < 3 || LAPACKE_dpotrf(LAPACK_ROW_MAJOR, 'L', terms, gram, terms)) return (Solution){0};
  cblas_dtrsm(CblasRowMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, rows, terms, 1, gram,
              terms, a, terms);
  cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, terms, width, rows, 1, a, terms,
              solution.errors, width, 0, solution.coefficients, width);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, rows, width, terms, 1, a, terms,
              solution.coefficients, width, -1, solution.errors, width);
  cblas_dtrsm(CblasRowMajor, CblasLeft, CblasLower, CblasTrans, CblasNonUnit, terms, width, 1, gram,
              terms, solution.coefficients, width);
  for (size_t r = 0; r < design->rows; r++)
    cblas_dscal(width,
                1 / design->factors[r] / fmax(1e-9, 1 - dot(a + r * terms, a + r * terms, terms)),
                solution.errors + r * width, 1);
  return solution;
}

// The design holds each output, and then its logarithm, or 0 if it has none.
static void choose_scales(Polynomial *polynomial, const Design *design, Solution solution) {
  size_t m = polynomial->outputs;
  for (size_t k = 0; k < m; k++) {
    double plain = 0, relative = 0, mean = 0;
    bool is_positive = true;
    for (size_t r = 0; r < design->rows; r++) {
      const double *errors = solution.errors + 2 * r * m, value = design->values[2 * r * m + k];
      is_positive &= value > 0;
      plain += design->factors[r] * fabs(errors[k]);
      relative += design->factors[r] * fabs(errors[m + k]);
      mean += design->values[(2 * r + 1) * m + k] / (double)design->rows;
    }
    polynomial->is_log[k] = is_positive && relative * exp(mean) < LOGARITHM_GAIN * plain;
    for (size_t t = 0; t < design->terms; t++)
      polynomial->coefficients[t * m + k] =
          solution.coefficients[(2 * t + polynomial->is_log[k]) * m + k];
  }
}

static double fit_degree(Polynomial *polynomial, Target *target, const Batch *solves, int degree) {
  SCOPED_ARENA(scratch);
  size_t m = polynomial->outputs;
  polynomial_set_degree(polynomial, degree);
  Design design = design_of(scratch, polynomial, solves, polynomial->terms, 2 * m);
  for (size_t r = 0; r < design.rows; r++)
    for (size_t k = 0; k < m; k++) {
      double value = design.values[2 * r * m + k] = batch_results(solves, design.requests[r])[k];
      design.values[(2 * r + 1) * m + k] = value > 0 ? log(value) : 0;
    }
  Solution solution = (double)design.rows >= LEAST_POINTS_PER_TERM * (double)design.terms
                          ? solve(scratch, &design, 1e-9)
                          : (Solution){0};
  if (!solution.errors) return INFINITY;
  choose_scales(polynomial, &design, solution);
  polynomial_complete(polynomial);
  double *levels = NEW(scratch, double, m), sum = 0, total = 0;
  for (size_t r = 0; r < design.rows; r++) {
    const Request *sample = batch_at(solves, design.requests[r]);
    for (size_t k = 0; k < m; k++) {
      size_t place = (2 * r + polynomial->is_log[k]) * m + k;
      levels[k] = design.values[place] + solution.errors[place];
    }
    polynomial_outputs(polynomial, levels, levels);
    sum +=
        design.factors[r] *
        fmin(ERROR_FATAL, fabs(target->type->value_given(target, sample->x, levels) - sample->f));
    total += design.factors[r];
  }
  return sum / total;
}

// A higher degree makes each step dearer, so it must be clearly better.
double fit_afresh(Polynomial *polynomial, Target *target, const Batch *solves) {
  double least = INFINITY;
  int best = 1;
  polynomial->degree = 0;
  for (int degree = 1; polynomial_term_count(polynomial->inputs, degree) <=
                           fmin(MOST_FITTED_TERMS, solves->count / LEAST_POINTS_PER_TERM) &&
                       least > ERROR_NEGLIGIBLE;
       degree++) {
    double error = fit_degree(polynomial, target, solves, degree);
    if (error < DEGREE_GAIN * least) least = error, best = degree;
  }
  return polynomial->degree == best ? least : fit_degree(polynomial, target, solves, best);
}

void fit_remainder(Polynomial *polynomial, const Batch *solves) {
  SCOPED_ARENA(scratch);
  size_t m = polynomial->outputs;
  Design design = design_of(scratch, polynomial, solves, 1 + polynomial->inputs, m);
  double *u = NEW(scratch, double, polynomial->dimension),
         *monomials = NEW(scratch, double, polynomial->terms), *least = NEW(scratch, double, m),
         *change = NEW(scratch, double, design.terms *m);
  for (size_t r = 0; r < design.rows; r++) {
    const double *outputs = batch_results(solves, design.requests[r]);
    double *left = design.values + r * m;
    polynomial_locate(polynomial, batch_at(solves, design.requests[r])->x, u);
    polynomial_levels(polynomial, u, monomials, left);
    for (size_t k = 0; k < m; k++) {
      left[k] = !polynomial->is_log[k] ? outputs[k] - left[k]
                : outputs[k] > 0       ? log(outputs[k]) - left[k]
                                       : 0;
      least[k] += square(design.factors[r] * left[k]);
    }
  }
  for (int power = 0; power < REMAINDER_PENALTIES; power++) {
    Solution solution = solve(scratch, &design, pow(4, power + 1));
    for (size_t k = 0; solution.errors && k < m; k++) {
      double squares = 0;
      for (size_t r = 0; r < design.rows; r++)
        squares += square(design.factors[r] * solution.errors[r * m + k]);
      for (size_t t = 0; squares < least[k] && t < design.terms; t++)
        change[t * m + k] = solution.coefficients[t * m + k];
      least[k] = fmin(least[k], squares);
    }
  }
  add_scaled(polynomial->coefficients, 1, change, design.terms * m);
}
