#include "solver/pde/steady.h"

#include "solver/base/numbers.h"

#include <petscsnes.h>

enum { MOST_ITERATIONS = 100 };

struct Steady {
  double guess_sizes[MOST_PDE_STATES];
  double t; // of the forcing
  System *system;
  SparseSolver *linear;
  double *residual, *correction;
  SNES snes;
  Vec u, f;
  // SNESSetJacobianDomainError would not do: PETSc keeps that flag for all later solves.
  bool lacks_jacobian;
};

static PetscErrorCode form_function(SNES snes, Vec u, Vec f, void *context) {
  const Steady *steady = context;
  System *system = steady->system;
  const double *values = NULL;
  double *residual = NULL;
  bool ok = !steady->lacks_jacobian;
  (void)snes;
  PetscCall(VecGetArrayRead(u, &values));
  PetscCall(VecGetArrayWrite(f, &residual));
  PetscCall(system_residual(system, (Instant){.t = steady->t, .y = values}, residual, &ok));
  // The line search steps back from an infinite residual.
  if (!ok) fill_doubles(residual, INFINITY, system->partition->owned_count);
  PetscCall(VecRestoreArrayWrite(f, &residual));
  return VecRestoreArrayRead(u, &values);
}

static PetscErrorCode form_jacobian(SNES snes, Vec u, Mat matrix, Mat preconditioned,
                                    void *context) {
  Steady *steady = context;
  const double *values = NULL, *entries = NULL;
  bool ok = true;
  (void)snes, (void)matrix, (void)preconditioned;
  PetscCall(VecGetArrayRead(u, &values));
  PetscCall(
      system_jacobian(steady->system, (Instant){.t = steady->t, .y = values}, 0, &entries, &ok));
  PetscCall(VecRestoreArrayRead(u, &values));
  PetscCall(steady->linear->base.factor(&steady->linear->base, entries, &ok));
  steady->lacks_jacobian |= !ok;
  return 0;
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
  // No absolute tolerance, since a residual's size depends on units.
  PetscCall(SNESSetTolerances(steady->snes, 1e-300, 1e-9, 1e-5, MOST_ITERATIONS, 2000));
  PetscCall(SNESSetType(steady->snes, SNESNEWTONLS));
#if PETSC_VERSION_LT(3, 24, 0) // later ones do not cap a step's norm, which depends on units
  SNESLineSearch line_search = NULL;
  PetscCall(SNESGetLineSearch(steady->snes, &line_search));
  PetscCall(SNESLineSearchSetTolerances(line_search, PETSC_DEFAULT, 1e300, PETSC_DEFAULT,
                                        PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
#endif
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

static PetscErrorCode remove_residual(Steady *steady, double *u, bool *ok) {
  LinearSolver *linear = &steady->linear->base;
  PetscCall(linear->solve(linear, steady->residual, steady->correction, ok));
  for (int i = 0; *ok && i < steady->system->partition->owned_count; i++)
    u[i] -= steady->correction[i];
  return 0;
}

// One Newton step, which solves a linear problem outright.
static PetscErrorCode correct(Steady *steady, double *u, bool *ok) {
  LinearSolver *linear = &steady->linear->base;
  const double *entries = NULL;
  PetscCall(
      system_residual(steady->system, (Instant){.t = steady->t, .y = u}, steady->residual, ok));
  if (*ok)
    PetscCall(system_jacobian(steady->system, (Instant){.t = steady->t, .y = u}, 0, &entries, ok));
  if (*ok) PetscCall(linear->factor(linear, entries, ok));
  return *ok ? remove_residual(steady, u, ok) : 0;
}

// Each state's largest magnitude; infinite if a value is not a number.
static PetscErrorCode measure(const Steady *steady, const double *values, double *sizes) {
  const Partition *partition = steady->system->partition;
  for (int s = 0; s < partition->states; s++) {
    double largest = 0, sum = 0;
    for (int i = s; i < partition->owned_count; i += partition->states) {
      largest = PetscMax(largest, fabs(values[i]));
      sum += values[i];
    }
    sizes[s] = isnan(sum) ? INFINITY : largest;
  }
  return partition_reduce(partition, sizes, partition->states, MPI_MAX);
}

static PetscErrorCode largest_residual(const Steady *steady, double *largest) {
  double sizes[MOST_PDE_STATES];
  PetscCall(measure(steady, steady->residual, sizes));
  *largest = 0;
  for (int s = 0; s < steady->system->partition->states; s++) *largest = fmax(*largest, sizes[s]);
  return 0;
}

// The ratio of the largest diagonal entry to the smallest, among the rows that are solved for.
static PetscErrorCode measure_contrast(const System *system, double *contrast) {
  const Partition *partition = system->partition;
  const Patch *patch = &partition->patch;
  *contrast = 1;
  for (int s = 0; s < partition->states; s++) {
    const double *diagonal =
        system->frozen.matrix + block_start(patch, operator_coupling(system->op, s, s));
    double extremes[2] = {0, -INFINITY}; // the largest, and minus the smallest
    for (int n = partition->first_owned / partition->states,
             end = n + partition->owned_count / partition->states;
         n < end; n++) {
      if (physics_dirichlet_at(&system->op->physics, s, patch->nodes[n])) continue;
      extremes[0] = PetscMax(extremes[0], fabs(diagonal[n]));
      extremes[1] = PetscMax(extremes[1], -fabs(diagonal[n]));
    }
    PetscCall(partition_reduce(partition, extremes, 2, MPI_MAX));
    *contrast = fmax(*contrast, extremes[0] / -extremes[1]);
  }
  return 0;
}

// The largest of the latest corrections, as a share of its state's size.
static PetscErrorCode measure_correction(const Steady *steady, const double *u, double *share) {
  double sizes[MOST_PDE_STATES], steps[MOST_PDE_STATES];
  PetscCall(measure(steady, u, sizes));
  PetscCall(measure(steady, steady->correction, steps));
  *share = 0;
  for (int s = 0; s < steady->system->partition->states; s++)
    *share = steps[s] > 0 ? fmax(*share, steps[s] / sizes[s]) : *share;
  return 0;
}

// Factors and multigrid lose as many digits as the coefficients' contrast has. The residual, taken
// from differences, does not, so more passes win them back. If they do not, the solve has failed.
static PetscErrorCode refine(Steady *steady, double *u, bool *ok) {
  enum { MOST_PASSES = 30 };
  double share = INFINITY;
  for (int pass = 0; *ok && share > 1e-7 && pass < MOST_PASSES; pass++) {
    if (pass)
      PetscCall(
          system_residual(steady->system, (Instant){.t = steady->t, .y = u}, steady->residual, ok));
    if (*ok) PetscCall(remove_residual(steady, u, ok));
    if (*ok) PetscCall(measure_correction(steady, u, &share));
  }
  *ok = *ok && share <= 1e-7;
  return 0;
}

// A singular matrix seldom gives an exactly zero pivot. It shows in a residual that does not fall.
static PetscErrorCode solve_linear(Steady *steady, double *u, bool *ok) {
  double before = 0, after = 0, contrast = 1, share = 0;
  PetscCall(correct(steady, u, ok));
  if (!*ok) return 0;
  PetscCall(largest_residual(steady, &before));
  PetscCall(
      system_residual(steady->system, (Instant){.t = steady->t, .y = u}, steady->residual, ok));
  PetscCall(largest_residual(steady, &after));
  PetscCall(measure_contrast(steady->system, &contrast));
  if (contrast > 1e4) return *ok ? refine(steady, u, ok) : 0;
  PetscCall(measure_correction(steady, u, &share)); // it is all rounding if the guess was right
  *ok = *ok && (after <= 1e-3 * before || share < 1e-12);
  // The tree sweep is checked against these solves, to nearly all digits.
  bool is_cheap =
      operator_is_network(steady->system->op) && sparse_solver_is_direct(steady->linear);
  return *ok && is_cheap ? remove_residual(steady, u, ok) : 0;
}

// SNES judges by one norm over all states, relative to the first guess. A large state can hide a
// small one from it, and a wild guess a large error. So full steps follow, until each state rests.
static PetscErrorCode polish(Steady *steady, double *u, bool *ok) {
  double sizes[MOST_PDE_STATES], steps[MOST_PDE_STATES], first[MOST_PDE_STATES];
  PetscCall(measure(steady, u, first));
  for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    PetscCall(correct(steady, u, ok));
    if (!*ok) return 0;
    PetscCall(measure(steady, u, sizes));
    PetscCall(measure(steady, steady->correction, steps));
    bool rests = true;
    for (int s = 0; s < steady->system->partition->states; s++) {
      // A state whose solution is 0 has only its earlier sizes to be judged by.
      double floor = 1e-6 * fmax(first[s], steady->guess_sizes[s]);
      rests = rests && isfinite(sizes[s]) && steps[s] <= 1e-7 * fmax(sizes[s], floor);
    }
    if (rests) return 0;
  }
  *ok = false;
  return 0;
}

static PetscErrorCode solve_nonlinear(Steady *steady, double *u, bool *ok) {
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  PetscCall(measure(steady, u, steady->guess_sizes));
  PetscCall(SNESSetKSP(steady->snes, steady->linear->ksp)); // which may have been renewed
  steady->lacks_jacobian = false;
  PetscCall(VecPlaceArray(steady->u, u));
  PetscCall(SNESSolve(steady->snes, NULL, steady->u));
  PetscCall(VecResetArray(steady->u));
  PetscCall(SNESGetConvergedReason(steady->snes, &reason));
  // A line search also stalls when rounding in one state outweighs the progress of another.
  *ok = reason > 0 || reason == SNES_DIVERGED_LINE_SEARCH || reason == SNES_DIVERGED_LOCAL_MIN;
  *ok = *ok && !steady->lacks_jacobian;
  return *ok ? polish(steady, u, ok) : 0;
}

PetscErrorCode steady_solve(Steady *steady, double t, double *u, const char **failure) {
  bool ok = true;
  steady->t = t;
  PetscCall((steady->snes ? solve_nonlinear : solve_linear)(steady, u, &ok));
  if (ok) return 0;
  *failure = steady->snes ? "Newton's method did not converge (a closer `initial` may help)"
                          : "the linear system is singular, or its solver did not converge";
  return 0;
}
