// Counts a dense symmetric matrix's negative eigenvalues, from LAPACK's L D L^T (Bunch and Kaufman
// 1977).
#include "solver/linear/factors.h"

#include "solver/base/numbers.h"

#include <lapacke.h>

typedef struct {
  Factors base;
  double *entries, *scales, *work;
  int *pivots;
} DenseLdlt;

// Scaled to a unit diagonal, which keeps the count, so that pivots are chosen alike in any units.
static PetscErrorCode load(const DenseLdlt *dense, size_t n) {
  fill_doubles(dense->entries, 0, n * n);
  for (PetscInt i = 0; i < (PetscInt)n; i++) {
    const PetscInt *columns = NULL;
    const double *row = NULL;
    double *to = dense->entries + i * n;
    PetscInt length = 0;
    PetscCall(MatGetRow(dense->base.matrix, i, &length, &columns, &row));
    for (PetscInt k = 0; k < length && columns[k] <= i; k++) to[columns[k]] = row[k];
    PetscCall(MatRestoreRow(dense->base.matrix, i, &length, &columns, &row));
    dense->scales[i] = to[i] != 0 ? 1 / sqrt(fabs(to[i])) : 1;
    for (PetscInt j = 0; j <= i; j++) to[j] *= dense->scales[i] * dense->scales[j];
  }
  return 0;
}

// A block of two pivots has one eigenvalue of each sign.
static PetscErrorCode compute(Factors *factors) {
  enum { PANEL = 64 };
  DenseLdlt *dense = (DenseLdlt *)factors;
  PetscInt size = 0;
  PetscCall(MatGetSize(factors->matrix, &size, NULL));
  size_t n = size;
  if (!dense->entries) {
    dense->entries = NEW(factors->arena, double, n *n);
    dense->scales = NEW(factors->arena, double, n);
    dense->work = NEW(factors->arena, double, n *PANEL);
    dense->pivots = NEW(factors->arena, int, n);
  }
  PetscCall(load(dense, n));
  factors->exist = !LAPACKE_dsytrf_work(LAPACK_COL_MAJOR, 'U', size, dense->entries, size,
                                        dense->pivots, dense->work, size * PANEL);
  factors->negative_count = 0;
  for (size_t i = 0; i < n; i += dense->pivots[i] < 0 ? 2 : 1)
    factors->negative_count += dense->pivots[i] < 0 || dense->entries[i * n + i] < 0;
  return 0;
}

Factors *dense_ldlt(Arena *arena) {
  DenseLdlt *dense = NEW(arena, DenseLdlt, 1);
  dense->base.compute = compute;
  return &dense->base;
}
