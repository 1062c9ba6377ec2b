// Builds a whitened basis from a covariance, and inverts it.
#include "solver/sampling/target/basis.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

#include <lapacke.h>

Basis basis_create(Arena *arena, BasisKind kind, int dimension) {
  Basis basis = {.kind = kind, .dimension = dimension, .scale = NEW(arena, double, dimension)};
  fill_doubles(basis.scale, 1, dimension);
  if (kind != BASIS_WHITENED) return basis;
  basis.vectors = NEW(arena, double, (size_t)dimension *dimension);
  for (int i = 0; i < dimension; i++) basis.vectors[(size_t)i * dimension + i] = 1;
  return basis;
}

void basis_archive(Basis *basis, Archive *archive) {
  ARCHIVE(archive, basis->kind);
  ARCHIVE_ARRAY(archive, basis->scale, basis->dimension);
  if (basis->kind == BASIS_WHITENED && !basis->vectors) archive->overrun = true;
  if (basis->kind == BASIS_WHITENED && basis->vectors)
    ARCHIVE_ARRAY(archive, basis->vectors, (size_t)basis->dimension * basis->dimension);
}

PetscErrorCode basis_whiten(Basis *basis, const double *covariance) {
  SCOPED_ARENA(scratch);
  size_t d = basis->dimension;
  double *correlation = NEW(scratch, double, d *d), *roots = NEW(scratch, double, d);
  for (size_t i = 0; i < d; i++) basis->scale[i] = sqrt(covariance[i * d + i]);
  for (size_t i = 0; i < d; i++)
    for (size_t j = 0; j < d; j++)
      correlation[i * d + j] = covariance[i * d + j] / (basis->scale[i] * basis->scale[j]);
  PetscCall(dense_eigen((int)d, correlation, roots));
  for (size_t i = 0; i < d; i++) roots[i] = sqrt(fmax(roots[i], 1e-14));
  dense_from_eigen((int)d, correlation, roots, basis->vectors);
  // Exact zeros are restored, so that a direction among cheap coordinates touches no others.
  for (size_t i = 0; i < d; i++)
    for (size_t j = 0; j < d; j++) {
      double *entry = &basis->vectors[i * d + j];
      *entry = covariance[i * d + j] == 0 && fabs(*entry) < 1e-9 ? 0 : *entry * basis->scale[j];
    }
  return 0;
}

PetscErrorCode basis_inverse(const Basis *basis, double *inverse) {
  SCOPED_ARENA(scratch);
  int d = basis->dimension, *pivots = NEW(scratch, int, d);
  copy_doubles(inverse, basis->vectors, (size_t)d * d);
  if (LAPACKE_dgetrf(LAPACK_COL_MAJOR, d, d, inverse, d, pivots) ||
      LAPACKE_dgetri(LAPACK_COL_MAJOR, d, inverse, d, pivots))
    return fail_running("the sampler's basis became singular; try sampler.basis: scaled");
  return 0;
}
