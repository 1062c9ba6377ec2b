// Diagonalises a dense matrix with LAPACK, as a symmetric one where a diagonal scaling allows.
#include "solver/time/eigenvectors.h"

#include <lapacke.h>

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

// Scales under which the matrix is symmetric, as it is for diffusion, and for a slow flow in 1-D.
static bool find_scales(size_t n, const double *matrix, double *scales) {
  for (size_t i = 0; i < n; i++) {
    scales[i] = 0;
    for (size_t j = 0; j < i; j++) {
      double down = matrix[i * n + j], up = matrix[j * n + i];
      if (down == 0 && up == 0) continue;
      if (!(down * up > 0)) return false;
      double scale = scales[j] * sqrt(down / up);
      if (scales[i] != 0 && fabs(scale - scales[i]) > 1e-11 * scale) return false;
      scales[i] = scale;
    }
    if (scales[i] == 0) scales[i] = 1;
  }
  return true;
}

static bool find_symmetric(size_t n, double *matrix, const double *scales, Eigenvectors *modes) {
  for (size_t k = 0; k < n * n; k++) matrix[k] *= scales[k % n] / scales[k / n];
  if (dense_eigen((int)n, matrix, modes->real)) return false;
  for (size_t mode = 0; mode < n; mode++)
    for (size_t i = 0; i < n; i++) {
      modes->vectors[i * n + mode] = matrix[mode * n + i] * scales[i];
      modes->inverse[mode * n + i] = matrix[mode * n + i] / scales[i];
    }
  return true;
}

static bool find_general(Arena *arena, int n, double *matrix, Eigenvectors *modes) {
  lapack_int *pivots = NEW(arena, lapack_int, n);
  if (LAPACKE_dgeev(LAPACK_ROW_MAJOR, 'N', 'V', n, matrix, n, modes->real, modes->imaginary, NULL,
                    n, modes->vectors, n))
    return false;
  copy_doubles(modes->inverse, modes->vectors, (size_t)n * n);
  return !LAPACKE_dgetrf(LAPACK_ROW_MAJOR, n, n, modes->inverse, n, pivots) &&
         !LAPACKE_dgetri(LAPACK_ROW_MAJOR, n, modes->inverse, n, pivots);
}

Eigenvectors eigenvectors_of(Arena *arena, int n, double *matrix) {
  size_t size = (size_t)n * n;
  Eigenvectors modes = {NEW(arena, double, n), NEW(arena, double, n), NEW(arena, double, size),
                        NEW(arena, double, size), INFINITY};
  double *scales = NEW(arena, double, n), largest[2] = {0};
  if (!all_finite(matrix, size) ||
      !(find_scales(n, matrix, scales) ? find_symmetric(n, matrix, scales, &modes)
                                       : find_general(arena, n, matrix, &modes)))
    return modes;
  for (size_t k = 0; k < size; k++) {
    largest[0] = fmax(largest[0], fabs(modes.vectors[k]));
    largest[1] = fmax(largest[1], fabs(modes.inverse[k]));
  }
  modes.condition = largest[0] * largest[1];
  return modes;
}
