// Sparse direct factorisations of a PETSc matrix whose pattern stays while its values change.
// The ordering comes from the pattern alone, so no result depends on an earlier matrix.
#pragma once

#include "solver/base/arena.h"

#include <petscmat.h>

typedef enum {
  FACTORS_CHOLESKY, // supernodal L L^T, which fails unless the matrix is positive definite
  FACTORS_LU,       // with threshold pivoting
  FACTORS_LDLT,     // with symmetric pivoting, which also gives the inertia
} FactorsKind;

typedef struct Factors Factors;
struct Factors {
  PetscErrorCode (*compute)(Factors *factors); // sets `exist`
  PetscErrorCode (*solve)(Factors *factors, Vec right, Vec solution);
  Arena *arena;
  Mat matrix;
  bool exist, are_current; // whoever changes the matrix clears the second
  int negative_count;      // of FACTORS_LDLT: how many of the matrix's eigenvalues are negative
};

// It keeps the matrix, and does no work before the first update.
Factors *factors_create(Arena *arena, Mat matrix, FactorsKind kind);

// As the matrix of a few cells of high order is.
static inline bool matrix_is_nearly_dense(Mat matrix) {
  MatInfo info;
  PetscInt size = 0;
  return !MatGetInfo(matrix, MAT_LOCAL, &info) && !MatGetSize(matrix, &size, NULL) &&
         info.nz_used > 0.5 * size * size;
}

// What factors_create chooses on one rank.
Factors *suitesparse_cholesky(Arena *arena);
Factors *suitesparse_lu(Arena *arena);
Factors *dense_ldlt(Arena *arena); // it only counts, and does not solve

// Factors the matrix, unless that is done. Clears *ok on every rank if it has no such factors.
PetscErrorCode factors_update(Factors *factors, bool *ok);

// Of FACTORS_CHOLESKY on one rank, with the matrix as R^T R: x <- R^-1 x, or x <- R^-T x.
PetscErrorCode factors_solve_half(Factors *factors, bool is_transposed, double *x);
