// The sparse linear solver: a fast method judged by its true residual, and a pivoting LU behind it.
#include "solver/linear/linear.h"

#include "solver/base/numbers.h"

// Supernodes overtake PETSc's Cholesky from about here, as on the 27-point stencil of 7^3 nodes.
enum { SUPERNODAL_SIZE = 300, SUPERNODAL_ROW_LENGTH = 16 };

// The backward error allowed: to a factorisation, and as a multiple of an iteration's tolerance.
static const double DIRECT_ERROR = 1e-11, ITERATIVE_SLACK = 100;

PetscErrorCode sparse_accept_any_scale(PC factorisation) {
  PetscCall(PCFactorSetZeroPivot(factorisation, 1e-300));
  return PCFactorSetShiftType(factorisation, MAT_SHIFT_NONE);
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

double sparse_solver_tolerance(const SparseSolver *solver) {
  PetscBool direct = PETSC_TRUE;
  double tolerance = 0;
  if (solver->ksp) (void)PetscObjectTypeCompare((PetscObject)solver->ksp, KSPPREONLY, &direct);
  if (!direct) (void)KSPGetTolerances(solver->ksp, &tolerance, NULL, NULL, NULL);
  return tolerance;
}

static bool can_fall_back(const SparseSolver *solver) {
  return !solver->is_users && !solver->setup.is_too_large_to_factor;
}

// Gives up early where, at its rate so far, the iteration would need twice the steps that it has.
static PetscErrorCode test_convergence(KSP ksp, PetscInt step, double norm,
                                       KSPConvergedReason *reason, void *context) {
  enum { TRIAL_STEPS = 30 };
  SparseSolver *solver = context;
  double tolerance = 0, least = 0;
  PetscInt most_steps = 0;
  PetscCall(KSPGetTolerances(ksp, &tolerance, &least, NULL, &most_steps));
  if (step == 0) solver->first_norm = norm;
  double hoped = solver->first_norm * pow(tolerance, (double)step / (2.0 * (double)most_steps));
  *reason = !isfinite(norm)                                       ? KSP_DIVERGED_NANORINF
            : norm <= fmax(tolerance * solver->first_norm, least) ? KSP_CONVERGED_RTOL
            : step >= TRIAL_STEPS && norm > hoped                 ? KSP_DIVERGED_ITS
                                                                  : KSP_CONVERGED_ITERATING;
  return 0;
}

static PetscErrorCode create_ksp(SparseSolver *solver) {
  SparseSetup setup = solver->setup;
  PC pc = NULL;
  PetscCall(KSPDestroy(&solver->ksp));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)solver->matrix.mat), &solver->ksp));
  PetscCall(KSPSetOperators(solver->ksp, solver->matrix.mat, solver->matrix.mat));
  PetscCall(sparse_choose_direct(solver->ksp, setup.symmetric));
  if (setup.make_iterative) PetscCall(setup.make_iterative(setup.context, solver->ksp));
  if (setup.make_iterative && can_fall_back(solver))
    PetscCall(KSPSetConvergenceTest(solver->ksp, test_convergence, solver, NULL));
  PetscCall(KSPSetFromOptions(solver->ksp));
  // If GAMG was chosen, each matrix gets its own hierarchy, so no solve depends on an earlier one.
  PetscCall(KSPGetPC(solver->ksp, &pc));
  return PCGAMGSetReuseInterpolation(pc, PETSC_FALSE);
}

// PETSc's nested preconditioners remember a failure, and would fail every later solve too.
static PetscErrorCode forget_failure(SparseSolver *solver) {
  PC pc = NULL;
  PetscBool plain = PETSC_TRUE;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &plain, PCLU, PCCHOLESKY, ""));
  return plain ? 0 : create_ksp(solver);
}

// The factors are made by the next solve, which reports a zero pivot.
static PetscErrorCode factor(LinearSolver *base, const double *values, bool *ok) {
  SparseSolver *solver = (SparseSolver *)base;
  bool has_changed = false;
  (void)ok;
  PetscCall(sparse_matrix_fill(&solver->matrix, values, &has_changed));
  // An iteration's failure depends on the right-hand side, so it must not reach the next solve.
  if (has_changed || solver->setup.make_iterative) solver->has_fallen_back = false;
  if (!has_changed) return 0;
  solver->is_proven = solver->lu->are_current = false;
  if (solver->cholesky) solver->cholesky->are_current = false;
  if (solver->spare_cholesky) solver->spare_cholesky->are_current = false;
  return 0;
}

static PetscErrorCode reduce_to_largest(const SparseSolver *solver, double *values, int count) {
  MPI_Comm comm = PetscObjectComm((PetscObject)solver->matrix.mat);
  int ranks = 1;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks > 1)
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_DOUBLE, MPI_MAX, comm));
  return 0;
}

// Each state's largest magnitude in the solution; infinite if a value is not a number.
static PetscErrorCode measure_sizes(const SparseSolver *solver) {
  const double *x = NULL;
  PetscInt count = 0;
  PetscCall(VecGetLocalSize(solver->solution, &count));
  PetscCall(VecGetArrayRead(solver->solution, &x));
  for (int s = 0; s < solver->states; s++) {
    double largest = 0, sum = 0;
    for (PetscInt i = s; i < count; i += solver->states) {
      largest = PetscMax(largest, fabs(x[i]));
      sum += x[i];
    }
    solver->sizes[s] = isnan(sum) ? INFINITY : largest;
  }
  PetscCall(VecRestoreArrayRead(solver->solution, &x));
  return reduce_to_largest(solver, solver->sizes, solver->states);
}

// Leaves r = b - A x in solver->residual. The error is the largest of
//   |r_i| / (|A_ii| (the size of i's state) + |b_i|),
// which no choice of units changes. It is -1 if b and x are all 0, which proves nothing.
static PetscErrorCode measure_backward_error(const SparseSolver *solver, double *error) {
  Vec vectors[] = {solver->residual, solver->work, solver->right};
  const double *arrays[COUNT_OF(vectors)];
  PetscInt count = 0;
  PetscCall(measure_sizes(solver));
  PetscCall(MatResidual(solver->matrix.mat, solver->right, solver->solution, solver->residual));
  PetscCall(MatGetDiagonal(solver->matrix.mat, solver->work));
  PetscCall(VecGetLocalSize(solver->solution, &count));
  for (int k = 0; k < COUNT_OF(vectors); k++) PetscCall(VecGetArrayRead(vectors[k], &arrays[k]));
  *error = all_finite(solver->sizes, solver->states) ? -1 : INFINITY;
  for (int s = 0; s < solver->states; s++)
    for (PetscInt i = s; i < count; i += solver->states) {
      double scale = fabs(arrays[1][i]) * solver->sizes[s] + fabs(arrays[2][i]);
      if (fabs(arrays[0][i]) > *error * scale) *error = fabs(arrays[0][i]) / scale;
    }
  for (int k = 0; k < COUNT_OF(vectors); k++)
    PetscCall(VecRestoreArrayRead(vectors[k], &arrays[k]));
  return reduce_to_largest(solver, error, 1);
}

static PetscErrorCode solve_by_factors(Factors *factors, Vec right, Vec solution, bool *ok) {
  PetscCall(factors_update(factors, ok));
  return *ok ? factors->solve(factors, right, solution) : 0;
}

static PetscErrorCode solve_by_first(SparseSolver *solver, Vec right, Vec solution, bool *ok) {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  if (solver->cholesky) return solve_by_factors(solver->cholesky, right, solution, ok);
  PetscCall(KSPSolve(solver->ksp, right, solution));
  PetscCall(KSPGetConvergedReason(solver->ksp, &reason));
  *ok = *ok && reason > 0;
  return reason > 0 ? 0 : forget_failure(solver);
}

// GMRES stops on the preconditioned residual, in which one state may hide another, and which a
// broken preconditioner makes meaningless. One more solve mends the first fault.
static PetscErrorCode judge_iteration(SparseSolver *solver, bool *ok) {
  double error = 0, allowed = ITERATIVE_SLACK * sparse_solver_tolerance(solver);
  PetscCall(measure_backward_error(solver, &error));
  if (error <= allowed) return 0;
  PetscCall(solve_by_first(solver, solver->residual, solver->work, ok));
  if (!*ok) return 0;
  PetscCall(VecAXPY(solver->solution, 1, solver->work));
  PetscCall(measure_backward_error(solver, &error));
  *ok = error <= allowed;
  return 0;
}

// Cholesky's method is stable where all its pivots are positive, which is quicker to see.
static PetscErrorCode check_pivots(SparseSolver *solver) {
  PC pc = NULL;
  Mat factors = NULL;
  PetscInt negative = 0, zero = 0, positive = 0;
  if (!solver->setup.symmetric || !solver->matrix.sources) return 0;
  PetscCall(KSPGetPC(solver->ksp, &pc));
  PetscCall(PCFactorGetMatrix(pc, &factors));
  PetscBool has_inertia = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare((PetscObject)factors, MATSEQSBAIJ, &has_inertia));
  if (has_inertia) PetscCall(MatGetInertia(factors, &negative, &zero, &positive));
  solver->is_proven = has_inertia && negative + zero == 0;
  return 0;
}

// A small pivot spoils the factors for all right-hand sides, so one of those is test enough.
static PetscErrorCode judge_factors(SparseSolver *solver, bool *ok) {
  double error = 0;
  if (!solver->is_proven) PetscCall(check_pivots(solver));
  if (solver->is_proven) return 0;
  PetscCall(measure_backward_error(solver, &error));
  *ok = error <= DIRECT_ERROR;
  solver->is_proven = *ok && error >= 0;
  return 0;
}

static PetscErrorCode solve_placed(SparseSolver *solver, bool *ok) {
  double norm = 0;
  if ((solver->ksp || solver->cholesky) && !solver->has_fallen_back) {
    PetscCall(solve_by_first(solver, solver->right, solver->solution, ok));
    if (*ok && !solver->is_users && !solver->cholesky)
      PetscCall((solver->setup.make_iterative ? judge_iteration : judge_factors)(solver, ok));
    if (*ok || !can_fall_back(solver)) return 0;
    PetscCall(VecNorm(solver->right, NORM_1, &norm));
    if (!isfinite(norm)) return 0; // the method is not at fault
    *ok = solver->has_fallen_back = true;
  }
  bool is_definite = solver->spare_cholesky;
  if (is_definite) PetscCall(factors_update(solver->spare_cholesky, &is_definite));
  PetscCall(solve_by_factors(is_definite ? solver->spare_cholesky : solver->lu, solver->right,
                             solver->solution, ok));
  if (*ok) PetscCall(VecNorm(solver->solution, NORM_1, &norm));
  *ok = *ok && isfinite(norm);
  return 0;
}

static PetscErrorCode solve(LinearSolver *base, const double *right, double *solution, bool *ok) {
  SparseSolver *solver = (SparseSolver *)base;
  bool is_solved = true;
  PetscCall(VecPlaceArray(solver->right, right));
  PetscCall(VecPlaceArray(solver->solution, solution));
  PetscCall(solve_placed(solver, &is_solved));
  PetscCall(VecResetArray(solver->right));
  *ok = *ok && is_solved;
  return VecResetArray(solver->solution);
}

static PetscErrorCode choose_first(Arena *arena, SparseSolver *solver) {
  SparseSetup setup = solver->setup;
  PetscBool has_ksp = PETSC_FALSE, has_pc = PETSC_FALSE;
  PetscInt size = 0;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ksp_type", &has_ksp));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_type", &has_pc));
  PetscCall(MatGetSize(solver->matrix.mat, &size, NULL));
  solver->is_users = has_ksp || has_pc;
  if (solver->is_users) return create_ksp(solver);
  if (setup.may_be_indefinite) return 0;
  if (setup.falls_back_on_cholesky)
    solver->spare_cholesky = factors_create(arena, solver->matrix.mat, FACTORS_CHOLESKY);
  if (setup.make_iterative) return create_ksp(solver);
  bool has_long_rows =
      size >= SUPERNODAL_SIZE && solver->matrix.stored / size >= SUPERNODAL_ROW_LENGTH;
  if (setup.symmetric && (setup.has_large_factors || has_long_rows))
    solver->cholesky = factors_create(arena, solver->matrix.mat, FACTORS_CHOLESKY);
  return solver->cholesky || setup.has_large_factors ? 0 : create_ksp(solver);
}

PetscErrorCode sparse_solver_create(Arena *arena, MPI_Comm comm, Pattern *pattern,
                                    SparseSetup setup, SparseSolver **created) {
  SparseSolver *solver = *created = NEW(arena, SparseSolver, 1);
  *solver = (SparseSolver){
      .base = {factor, solve}, .setup = setup, .states = PetscMax(1, pattern->states)};
  solver->sizes = NEW(arena, double, solver->states);
  PetscCall(sparse_matrix_create(arena, comm, pattern, setup.symmetric, &solver->matrix));
  Vec *vectors[] = {&solver->right, &solver->solution, &solver->residual, &solver->work};
  for (int k = 0; k < COUNT_OF(vectors); k++) {
    arena_defer_petsc(arena, vectors[k]);
    PetscCall(MatCreateVecs(solver->matrix.mat, vectors[k], NULL));
  }
  arena_defer_petsc(arena, &solver->ksp);
  solver->lu = factors_create(arena, solver->matrix.mat, FACTORS_LU);
  return choose_first(arena, solver);
}
