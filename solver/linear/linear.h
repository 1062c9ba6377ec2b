// A linear solver for one sparsity pattern and many sets of values.
#pragma once

#include "solver/linear/factors.h"

#include <petscksp.h>

// Entry k of a values array belongs at (rows[k], columns[k]); a negative row means nowhere. No two
// entries belong at one place.
typedef struct {
  int size; // rows that this rank owns
  size_t count;
  PetscInt *rows, *columns;
  int states; // unknown i is a value of state i % states; 0 means 1
} Pattern;

// A matrix or right-hand side that cannot be solved clears *ok, on every rank. It is no error.
typedef struct LinearSolver LinearSolver;
struct LinearSolver {
  PetscErrorCode (*factor)(LinearSolver *solver, const double *values, bool *ok);
  PetscErrorCode (*solve)(LinearSolver *solver, const double *right, double *solution, bool *ok);
};

// The largest distance of an entry from the diagonal.
int pattern_half_width(const Pattern *pattern);

// Banded LU with partial pivoting, on one rank.
LinearSolver *band_solver_create(Arena *arena, const Pattern *pattern);

// A PETSc matrix with a pattern's entries.
typedef struct {
  Mat mat;
  int *sources; // on one rank, for each of the matrix's stored entries: its place among the values
  int stored;
} SparseMatrix;

// The pattern's arrays are used up. The structure must last as long as the arena.
PetscErrorCode sparse_matrix_create(Arena *arena, MPI_Comm comm, Pattern *pattern, bool symmetric,
                                    SparseMatrix *matrix);

// Another with the same pattern, of a matrix on one rank. It spares sorting the entries again.
PetscErrorCode sparse_matrix_duplicate(Arena *arena, const SparseMatrix *matrix,
                                       SparseMatrix *copy);

// On several ranks it always counts as changed.
PetscErrorCode sparse_matrix_fill(const SparseMatrix *matrix, const double *values,
                                  bool *has_changed);

typedef struct {
  bool symmetric;
  bool may_be_indefinite;      // nothing but a pivoting factorisation is tried
  bool has_large_factors;      // as where a factorisation stands in for multigrid
  bool is_too_large_to_factor; // an iterative solver's failure is then final
  bool falls_back_on_cholesky; // after an iterative solver, and before the LU
  // Turns a KSP into an iterative solver, which is tried first; or NULL.
  PetscErrorCode (*make_iterative)(const void *context, KSP ksp);
  const void *context;
} SparseSetup;

// It tries the fastest method that may serve, and judges that by the true residual. If that
// method fails, a pivoting LU takes over for this matrix. A solver that the user names in PETSc's
// options is neither judged nor replaced.
typedef struct {
  LinearSolver base;
  SparseSetup setup;
  SparseMatrix matrix;
  int states;
  KSP ksp; // the first method is this, or `cholesky`, or none
  Factors *cholesky, *lu;
  Factors *spare_cholesky;                   // between an iteration and the LU, or NULL
  bool is_users, is_proven, has_fallen_back; // the last two hold for the current matrix
  double first_norm;                         // of the residual, in an iterative solve
  double *sizes;                             // by state
  Vec right, solution, residual, work;
} SparseSolver;

// The pattern's arrays are used up.
PetscErrorCode sparse_solver_create(Arena *arena, MPI_Comm comm, Pattern *pattern,
                                    SparseSetup setup, SparseSolver **solver);

// The relative tolerance of its first method; 0 if that is direct.
double sparse_solver_tolerance(const SparseSolver *solver);

// Makes a KSP one of PETSc's own factorisations, which do not pivot.
PetscErrorCode sparse_choose_direct(KSP ksp, bool symmetric);

// PETSc's test for a zero pivot is absolute, but users' units are arbitrary.
PetscErrorCode sparse_accept_any_scale(PC factorisation);
