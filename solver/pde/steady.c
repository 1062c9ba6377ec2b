#include "solver/pde/steady.h"

#include "solver/base/numbers.h"

#include <petscsnes.h>

struct Steady {
  System *system;
  SparseSolver *linear;
  double *residual, *correction;
  SNES snes;
  Vec u, f;
};

static PetscErrorCode form_function(SNES snes, Vec u, Vec f, void *context) {
  const double *values = NULL;
  double *residual = NULL;
  bool ok = true;
  (void)snes;
  PetscCall(VecGetArrayRead(u, &values));
  PetscCall(VecGetArrayWrite(f, &residual));
  PetscCall(system_residual(((Steady *)context)->system, (Instant){.y = values}, residual, &ok));
  PetscCall(VecRestoreArrayWrite(f, &residual));
  PetscCall(VecRestoreArrayRead(u, &values));
  return ok ? 0 : VecSetInf(f); // the line search then steps back
}

static PetscErrorCode form_jacobian(SNES snes, Vec u, Mat matrix, Mat preconditioned,
                                    void *context) {
  Steady *steady = context;
  const double *values = NULL, *entries = NULL;
  bool ok = true;
  (void)snes, (void)matrix, (void)preconditioned;
  PetscCall(VecGetArrayRead(u, &values));
  PetscCall(system_jacobian(steady->system, (Instant){.y = values}, 0, &entries, &ok));
  PetscCall(VecRestoreArrayRead(u, &values));
  return steady->linear->base.factor(&steady->linear->base, entries, &ok);
}

static PetscErrorCode create_snes(Arena *arena, Steady *steady) {
  Mat matrix = steady->linear->matrix;
  arena_defer_petsc(arena, &steady->u);
  arena_defer_petsc(arena, &steady->f);
  arena_defer_petsc(arena, &steady->snes);
  PetscCall(MatCreateVecs(matrix, &steady->u, &steady->f));
  PetscCall(SNESCreate(steady->system->partition->comm, &steady->snes));
  PetscCall(SNESSetKSP(steady->snes, steady->linear->ksp));
  PetscCall(SNESSetFunction(steady->snes, steady->f, form_function, steady));
  PetscCall(SNESSetJacobian(steady->snes, matrix, matrix, form_jacobian, steady));
  // The step decides: a residual's size depends on units, and on how bad the first guess was.
  PetscCall(SNESSetTolerances(steady->snes, 1e-300, 1e-15, 1e-8, 100, 2000));
  SNESLineSearch line_search = NULL;
  PetscCall(SNESSetType(steady->snes, SNESNEWTONLS));
  PetscCall(SNESGetLineSearch(steady->snes, &line_search));
  PetscCall(SNESLineSearchSetTolerances(line_search, PETSC_DEFAULT, 1e300, PETSC_DEFAULT,
                                        PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  return SNESSetFromOptions(steady->snes);
}

PetscErrorCode steady_create(Arena *arena, System *system, SparseSolver *linear, Steady **created) {
  Steady *steady = *created = NEW(arena, Steady, 1);
  *steady = (Steady){.system = system,
                     .linear = linear,
                     .residual = NEW(arena, double, system->partition->owned_count),
                     .correction = NEW(arena, double, system->partition->owned_count)};
  return system->op->linear ? 0 : create_snes(arena, steady);
}

static PetscErrorCode solve_linear(Steady *steady, double *u, const char **failure) {
  LinearSolver *linear = &steady->linear->base;
  const double *entries = NULL;
  bool ok = true;
  PetscCall(system_residual(steady->system, (Instant){.y = u}, steady->residual, &ok));
  if (ok) PetscCall(system_jacobian(steady->system, (Instant){.y = u}, 0, &entries, &ok));
  if (ok) PetscCall(linear->factor(linear, entries, &ok));
  if (ok) PetscCall(linear->solve(linear, steady->residual, steady->correction, &ok));
  for (int i = 0; ok && i < steady->system->partition->owned_count; i++)
    u[i] -= steady->correction[i];
  if (!ok) *failure = "the linear system is singular, or its solver did not converge";
  return 0;
}

PetscErrorCode steady_solve(Steady *steady, double *u, const char **failure) {
  if (!steady->snes) return solve_linear(steady, u, failure);
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  PetscCall(SNESSetKSP(steady->snes, steady->linear->ksp)); // which may have been renewed
  PetscCall(VecPlaceArray(steady->u, u));
  PetscCall(SNESSolve(steady->snes, NULL, steady->u));
  PetscCall(VecResetArray(steady->u));
  PetscCall(SNESGetConvergedReason(steady->snes, &reason));
  if (reason <= 0) *failure = "Newton's method did not converge (a closer `initial` may help)";
  return 0;
}
