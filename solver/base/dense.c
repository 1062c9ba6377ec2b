// Dense eigenvalues, singular values and products, by LAPACK and BLAS.
#include "solver/base/dense.h"

#include "solver/base/arena.h"

#include <gsl/gsl_cblas.h>
#include <lapacke.h>

PetscErrorCode dense_eigen(int n, double *matrix, double *values) {
  // A symmetric matrix reads the same by columns, and LAPACK's columns are our rows.
  int status = LAPACKE_dsyevd(LAPACK_COL_MAJOR, 'V', 'L', n, matrix, n, values);
  return status ? fail_running("an eigenvalue problem of size %d failed (LAPACK %d)", n, status)
                : 0;
}

void dense_from_eigen(int n, const double *vectors, const double *values, double *matrix) {
  SCOPED_ARENA(scratch);
  double *scaled = COPY(scratch, double, vectors, (size_t)n *n);
  for (int k = 0; k < n; k++) cblas_dscal(n, values[k], scaled + (size_t)k * n, 1);
  cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, n, n, n, 1, vectors, n, scaled, n, 0, matrix,
              n);
}

void dense_congruence(int n, const double *outer, const double *inner, double *result) {
  SCOPED_ARENA(scratch);
  double *half = NEW(scratch, double, (size_t)n *n);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, n, n, 1, inner, n, outer, n, 0, half,
              n);
  cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, n, n, n, 1, outer, n, half, n, 0, result, n);
}

PetscErrorCode dense_singular(int n, double *matrix, double *left, double *values) {
  SCOPED_ARENA(scratch);
  // LAPACK sees the transpose, whose factors are ours the other way round.
  int status = LAPACKE_dgesvd(LAPACK_COL_MAJOR, 'O', 'A', n, n, matrix, n, values, NULL, n, left, n,
                              NEW(scratch, double, n));
  return status ? fail_running("a singular value problem of size %d failed (LAPACK %d)", n, status)
                : 0;
}

void dense_multiply(int n, const double *a, const double *b, int width, double *result) {
  SCOPED_ARENA(scratch);
  if (width == 0) return;
  const double *kept = COPY(scratch, double, b, (size_t)n *width);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, n, width, n, 1, a, n, kept, width, 0,
              result, width);
}
