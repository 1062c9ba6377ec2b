// Sparse linear solvers from PETSc: by default Cholesky or LU in nested-dissection order.
#include "solver/linear/linear.h"

static PetscErrorCode factor(LinearSolver *base, const double *values, bool *ok) {
  SparseSolver *solver = (SparseSolver *)base;
  (void)ok; // KSP factors on its next solve, and reports a zero pivot then
  if (!solver->sources) return MatSetValuesCOO(solver->matrix, values, INSERT_VALUES);
  // PETSc keeps its factors for as long as the matrix is left alone.
  const double *kept = NULL;
  double *entries = NULL;
  int same = 0;
  PetscCall(MatSeqAIJGetArrayRead(solver->matrix, &kept));
  while (same < solver->stored && kept[same] == values[solver->sources[same]]) same++;
  PetscCall(MatSeqAIJRestoreArrayRead(solver->matrix, &kept));
  if (same == solver->stored) return 0;
  PetscCall(MatSeqAIJGetArray(solver->matrix, &entries));
  for (int k = same; k < solver->stored; k++) entries[k] = values[solver->sources[k]];
  return MatSeqAIJRestoreArray(solver->matrix, &entries);
}

static PetscErrorCode solve(LinearSolver *base, const double *right, double *solution, bool *ok) {
  SparseSolver *solver = (SparseSolver *)base;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscCall(VecPlaceArray(solver->right, right));
  PetscCall(VecPlaceArray(solver->solution, solution));
  PetscCall(KSPSolve(solver->ksp, solver->right, solver->solution));
  PetscCall(VecResetArray(solver->right));
  PetscCall(VecResetArray(solver->solution));
  PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
  *ok = *ok && reason > 0;
  return 0;
}

PetscErrorCode sparse_accept_any_scale(PC factorisation) {
  PetscCall(PCFactorSetZeroPivot(factorisation, 1e-300));
  return PCFactorSetShiftType(factorisation, MAT_SHIFT_NONE);
}

static PetscErrorCode create_matrix(MPI_Comm comm, Pattern *pattern, bool symmetric, Mat *matrix) {
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, pattern->size, pattern->size, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*matrix, PetscMax(1, pattern->states)));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(
      MatSetPreallocationCOO(*matrix, (PetscCount)pattern->count, pattern->rows, pattern->columns));
  PetscCall(MatSetOption(*matrix, MAT_SYMMETRIC, symmetric ? PETSC_TRUE : PETSC_FALSE));
  return MatSetOption(*matrix, MAT_SYMMETRY_ETERNAL, PETSC_TRUE);
}

// MatSetValuesCOO allows for repeated entries, and takes four times as long as a plain gather.
// Given each value's own index once, it shows what to gather.
static PetscErrorCode find_sources(Arena *arena, size_t count, SparseSolver *solver) {
  SCOPED_ARENA(scratch);
  PetscBool serial = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare((PetscObject)solver->matrix, MATSEQAIJ, &serial));
  if (!serial || count > INT_MAX) return 0;
  double *indices = NEW(scratch, double, count);
  const double *entries = NULL;
  MatInfo info;
  for (size_t k = 0; k < count; k++) indices[k] = (double)k;
  PetscCall(MatSetValuesCOO(solver->matrix, indices, INSERT_VALUES));
  PetscCall(MatGetInfo(solver->matrix, MAT_LOCAL, &info));
  solver->stored = (int)info.nz_used;
  solver->sources = NEW(arena, int, solver->stored);
  PetscCall(MatSeqAIJGetArrayRead(solver->matrix, &entries));
  for (int k = 0; k < solver->stored; k++) solver->sources[k] = (int)entries[k];
  return MatSeqAIJRestoreArrayRead(solver->matrix, &entries);
}

PetscErrorCode sparse_choose_direct(KSP ksp, bool symmetric) {
  PC pc = NULL;
  PetscMPIInt ranks = 1;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ksp), &ranks));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, ranks > 1 ? PCREDUNDANT : symmetric ? PCCHOLESKY : PCLU));
  if (ranks > 1) {
    PetscCall(PCRedundantGetKSP(pc, &ksp));
    PetscCall(KSPGetPC(ksp, &pc));
  }
  PetscCall(PCFactorSetMatOrderingType(pc, MATORDERINGND));
  return sparse_accept_any_scale(pc);
}

bool sparse_solver_is_direct(const SparseSolver *solver) {
  PetscBool direct = PETSC_FALSE;
  return !PetscObjectTypeCompare((PetscObject)solver->ksp, KSPPREONLY, &direct) && direct;
}

PetscErrorCode sparse_solver_create(Arena *arena, MPI_Comm comm, Pattern *pattern, bool symmetric,
                                    SparseSolver **created) {
  SparseSolver *solver = *created = NEW(arena, SparseSolver, 1);
  solver->base = (LinearSolver){factor, solve};
  arena_defer_petsc(arena, &solver->matrix);
  arena_defer_petsc(arena, &solver->right);
  arena_defer_petsc(arena, &solver->solution);
  arena_defer_petsc(arena, &solver->ksp);
  PetscCall(create_matrix(comm, pattern, symmetric, &solver->matrix));
  PetscCall(find_sources(arena, pattern->count, solver));
  PetscCall(MatCreateVecs(solver->matrix, &solver->solution, &solver->right));
  solver->symmetric = symmetric;
  return sparse_solver_renew(solver);
}

PetscErrorCode sparse_solver_renew(SparseSolver *solver) {
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)solver->matrix), &solver->ksp));
  PetscCall(KSPSetOperators(solver->ksp, solver->matrix, solver->matrix));
  return sparse_choose_direct(solver->ksp, solver->symmetric);
}
