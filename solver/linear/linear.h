// A linear solver for one sparsity pattern and many sets of values.
#pragma once

#include "solver/base/arena.h"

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

// Banded LU on one rank.
LinearSolver *band_solver_create(Arena *arena, const Pattern *pattern);

// PETSc's solvers.
typedef struct {
  LinearSolver base;
  Mat matrix;
  int *sources; // on one rank, for each of the matrix's stored entries: its place among the values
  int stored;
  bool symmetric;
  KSP ksp;
  Vec right, solution;
} SparseSolver;

// The pattern's arrays are used up.
PetscErrorCode sparse_solver_create(Arena *arena, MPI_Comm comm, Pattern *pattern, bool symmetric,
                                    SparseSolver **solver);

// Makes `ksp` anew, as a sparse direct solver. The caller may then configure it otherwise.
PetscErrorCode sparse_solver_renew(SparseSolver *solver);

PetscErrorCode sparse_choose_direct(KSP ksp, bool symmetric);
bool sparse_solver_is_direct(const SparseSolver *solver);

// PETSc's test for a zero pivot is absolute, but users' units are arbitrary.
PetscErrorCode sparse_accept_any_scale(PC factorisation);
