// Estimates the covariance from the traces, with shrinkage towards the present basis.
#include "solver/sampling/warmup/covariance.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"
#include "solver/sampling/defaults/chains.h"

#include <gsl/gsl_cblas.h>

void covariance_keep_blocks(int dimension, const bool *is_cheap, double *covariance) {
  for (int i = 0; is_cheap && i < dimension; i++)
    for (int j = 0; j < dimension; j++)
      if (is_cheap[i] != is_cheap[j]) covariance[(size_t)i * dimension + j] = 0;
}

// All traces, centred and expressed in the basis.
static PetscErrorCode whitened_rows(const Basis *basis, const ChainRun *runs, int chains,
                                    double *rows) {
  SCOPED_ARENA(scratch);
  int d = basis->dimension, count = chains * runs[0].rows;
  size_t block = (size_t)runs[0].rows * d;
  double *centred = NEW(scratch, double, block *chains), *mean = NEW(scratch, double, d);
  double *inverse = NEW(scratch, double, (size_t)d *d);
  for (int c = 0; c < chains; c++) copy_doubles(centred + c * block, runs[c].trace, block);
  for (size_t k = 0; k < block * chains; k++) mean[k % d] += centred[k] / count;
  for (size_t k = 0; k < block * chains; k++) centred[k] -= mean[k % d];
  PetscCall(basis_inverse(basis, inverse));
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, count, d, d, 1, centred, d, inverse, d, 0,
              rows, d);
  return 0;
}

// Each group of rows gives an estimate; their mean is the covariance, and their scatter its noise.
static void estimate(int d, const double *rows, int count, int groups, double *mean,
                     double *noise) {
  SCOPED_ARENA(scratch);
  size_t entries = (size_t)d * d;
  int size = count / groups;
  double *own = NEW(scratch, double, entries);
  for (int g = 0; g < groups; g++) {
    const double *block = rows + (size_t)g * size * d;
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, d, d, size, 1.0 / size, block, d, block, d,
                0, own, d);
    for (size_t k = 0; k < entries; k++) {
      mean[k] += own[k] / groups;
      noise[k] += square(own[k]) / groups;
    }
  }
  for (size_t k = 0; k < entries; k++)
    noise[k] = fmax(0, noise[k] - square(mean[k])) / (groups - 1);
}

// Shrinks correlations and log variances towards the identity's, each by the share of their
// departure from it that is noise (after Schäfer and Strimmer 2005).
static void shrink(size_t d, double *matrix, const double *noise) {
  SCOPED_ARENA(scratch);
  double *sd = NEW(scratch, double, d), signal[2] = {1e-300, 1e-300}, error[2] = {0, 0};
  for (size_t i = 0; i < d; i++) sd[i] = sqrt(fmax(matrix[i * d + i], LEAST_VARIANCE));
  for (size_t i = 0; i < d; i++)
    for (size_t j = 0; j < d; j++) {
      matrix[i * d + j] /= sd[i] * sd[j];
      signal[i == j] += square(i == j ? 2 * log(sd[i]) : matrix[i * d + j]);
      error[i == j] += noise[i * d + j] / square(sd[i] * sd[j]);
    }
  double trust = clamp(1 - error[0] / signal[0], 0, MOST_TRUSTED_CORRELATION);
  for (size_t i = 0; i < d; i++) sd[i] = pow(sd[i], clamp(1 - error[1] / signal[1], 0, 1));
  for (size_t i = 0; i < d; i++)
    for (size_t j = 0; j < d; j++)
      matrix[i * d + j] = (i == j ? 1 : trust * matrix[i * d + j]) * sd[i] * sd[j];
}

static PetscErrorCode conditional_precisions(int d, const double *covariance, double *roots) {
  SCOPED_ARENA(scratch);
  double *vectors = COPY(scratch, double, covariance, (size_t)d *d),
         *values = NEW(scratch, double, d);
  PetscCall(dense_eigen(d, vectors, values));
  for (int i = 0; i < d; i++) {
    double precision = 0;
    for (int k = 0; k < d; k++) precision += square(vectors[(size_t)k * d + i]) / values[k];
    roots[i] = sqrt(precision);
  }
  return 0;
}

PetscErrorCode covariance_refit(Basis *basis, const ChainRun *runs, int chains,
                                const bool *is_cheap, double *rescaling) {
  SCOPED_ARENA(scratch);
  int d = basis->dimension, count = chains * runs[0].rows;
  double *rows = NEW(scratch, double, (size_t)count *d);
  double *matrix = NEW(scratch, double, (size_t)d *d), *noise = NEW(scratch, double, (size_t)d *d);
  PetscCall(whitened_rows(basis, runs, chains, rows));
  estimate(d, rows, count, PetscMax(2 * chains, 4), matrix, noise);
  covariance_keep_blocks(d, is_cheap, matrix);
  covariance_keep_blocks(d, is_cheap, noise);
  shrink(d, matrix, noise);
  PetscCall(conditional_precisions(d, matrix, rescaling));
  dense_congruence(d, basis->vectors, matrix, matrix);
  covariance_keep_blocks(d, is_cheap, matrix);
  return basis_whiten(basis, matrix);
}
