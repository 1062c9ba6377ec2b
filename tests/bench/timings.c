// Times parts of the program on one problem, and prints JSON. tests/bench/run.py calls it.
//
//   timings solve|steps|load PROBLEM [KEY=VALUE]...
#include "app/parallel/runtime.h"
#include "app/system/text.h"
#include "models/forward/pde/pde_model.h"
#include "models/posterior/local_updates.h"
#include "models/posterior/posterior.h"
#include "solver/base/numbers.h"
#include "solver/pde/system.h"

enum { FEWEST_ROUNDS = 3 };
static const double ROUND_SECONDS = 0.002, SECONDS_PER_SUBJECT = 1;

typedef struct {
  const char *name;
  PetscErrorCode (*run)(void *context);
  void *context;
  double per_call; // the time is divided by this
  double best;
} Subject;

// Subjects take short turns, and each keeps its best, so that a busy machine spoils no ratio.
static PetscErrorCode race(Subject *subjects, int count, json_t *result) {
  double end = clock_seconds() + count * SECONDS_PER_SUBJECT;
  for (int round = 0; round < FEWEST_ROUNDS || clock_seconds() < end; round++)
    for (Subject *subject = subjects; subject < subjects + count; subject++) {
      // One call to fill the caches, unless it is so long that they do not matter.
      if (subject->best * subject->per_call < 0.01) PetscCall(subject->run(subject->context));
      double start = clock_seconds(), calls = 0;
      for (; clock_seconds() - start < ROUND_SECONDS; calls++)
        PetscCall(subject->run(subject->context));
      double each = (clock_seconds() - start) / calls / subject->per_call;
      subject->best = round ? fmin(subject->best, each) : each;
      json_object_set_new(result, subject->name, json_real(subject->best));
    }
  return 0;
}

static const Field *field_of(const Likelihood *likelihood, int element) {
  return parameter_at(likelihood->problem->parameters, element)->field;
}

// The values move by a hair, since equal ones would reuse the factors.
static PetscErrorCode run_solve(void *context) {
  Likelihood *likelihood = context;
  const char *failure = NULL;
  double *values = likelihood->evaluator->values;
  for (int i = 0; i < likelihood->problem->parameters->dimension; i++)
    values[i] += 1e-13 * (field_of(likelihood, i) || values[i] == 0 ? 1 : values[i]);
  PetscCall(likelihood_inspect(likelihood, values, NULL, &failure));
  return failure ? fail_running("%s", failure) : 0;
}

typedef struct {
  KernelContext kernel_context;
  const Kernel *kernel;
  int steps;
} Stepping;

static PetscErrorCode run_steps(void *context) {
  const Stepping *stepping = context;
  for (int k = 0; k < stepping->steps; k++)
    PetscCall(stepping->kernel->step(&stepping->kernel_context));
  return 0;
}

// Steps of about the length that warm-up would choose. With an eliminator, they walk the tree.
static PetscErrorCode prepare_steps(Arena *arena, Recipe recipe, const Eliminator *eliminator,
                                    Subject *subject) {
  Problem *problem = NULL;
  Posterior *posterior = NULL;
  PetscCall(problem_load(arena, recipe, &problem));
  PetscCall(
      posterior_create(problem, (SolveContext){.arena = arena, .comm = MPI_COMM_SELF}, &posterior));
  Target *target = &posterior->target;
  const Kernel *kernel = problem->sampler.kernel;
  int d = target->dimension;
  if (eliminator)
    posterior->local =
        local_updater_create(posterior->likelihood->evaluator, eliminator, &target->local_gain);
  Tuning *tuning = tuning_create(arena, BASIS_SCALED, d);
  Chain *chain = NEW(arena, Chain, 1);
  *chain = chain_create(arena, d, stream_create(1, STREAM_CHAIN, 0));
  fill_doubles(tuning->step, kernel_is_exact(kernel) ? 1 : 0.05, d);
  fill_doubles(tuning->refreshment, 0.1, d);
  tuning->permutes = kernel_is_exact(kernel);
  chain->sweeps_locally = eliminator;
  PetscCall(target_value(target, chain->point.x, &chain->point.f));
  target_attach(target, &chain->point);
  Stepping stepping = {{.target = target,
                        .tuning = tuning,
                        .chain = chain,
                        .work = NEW(arena, double, KERNEL_WORK_VECTORS *d)},
                       kernel,
                       target->is_sparse ? 100000 : 1};
  *subject = (Subject){eliminator ? eliminator->name : "step", run_steps,
                       COPY(arena, Stepping, &stepping, 1), eliminator ? d : stepping.steps, 0};
  return 0;
}

static PetscErrorCode run_bare(void *context) {
  const SparseSolver *solver = context;
  double *values = NULL; // borrowing them marks the matrix as changed
  PetscCall(MatSeqAIJGetArray(solver->matrix.mat, &values));
  PetscCall(MatSeqAIJRestoreArray(solver->matrix.mat, &values));
  return KSPSolve(solver->ksp, solver->right, solver->solution);
}

// PETSc's numeric factorisation and solve alone, on the problem's own matrix.
static PetscErrorCode prepare_bare(Arena *arena, const Problem *problem, Subject *subject) {
  System *system = NULL;
  SparseSolver *solver = NULL;
  const double *values = NULL;
  bool ok = true;
  PetscCall(system_create(arena, MPI_COMM_SELF, ((const PdeModel *)problem->forward)->op,
                          &evaluator_create(arena, problem)->environment, NULL, &system));
  Pattern pattern = system_pattern(arena, system);
  PetscCall(sparse_solver_create(arena, MPI_COMM_SELF, &pattern, (SparseSetup){.symmetric = true},
                                 &solver));
  if (!solver->ksp) return fail_input("PETSc's own factorisation does not serve this problem");
  PetscCall(system_prepare(system, &ok));
  PetscCall(
      system_jacobian(system, (Instant){.y = NEW(arena, double, pattern.size)}, 0, &values, &ok));
  PetscCall(solver->base.factor(&solver->base, values, &ok));
  *subject = (Subject){"bare", run_bare, solver, 1, 0};
  return VecSet(solver->right, 1);
}

static PetscErrorCode time_steps(Arena *arena, const Problem *problem, json_t *result) {
  Subject subjects[8];
  int count = 0;
  PetscCall(prepare_steps(arena, problem->recipe, NULL, &subjects[count++]));
  if (local_updates_obstacle(problem)) return race(subjects, count, result);
  PetscCall(prepare_bare(arena, problem, &subjects[count++]));
  for (const Eliminator *const *eliminator = eliminators; *eliminator; eliminator++)
    if ((*eliminator)->is_supported())
      PetscCall(prepare_steps(arena, problem->recipe, *eliminator, &subjects[count++]));
  return race(subjects, count, result);
}

static PetscErrorCode measure(const char *what, const char *path, Words settings) {
  SCOPED_ARENA(arena);
  json_t *result = json_owned(arena, json_object());
  Problem *problem = NULL;
  Likelihood *likelihood = NULL;
  PetscCall(runtime_prepare());
  PetscCall(runtime_start((Words){0}));
  double start = clock_seconds();
  PetscCall(problem_load(arena, recipe_from_path(arena, path, settings), &problem));
  json_object_set_new(result, "load", json_real(clock_seconds() - start));
  if (strcmp(what, "steps") == 0) PetscCall(time_steps(arena, problem, result));
  if (strcmp(what, "solve") == 0)
    PetscCall(likelihood_create(problem, (SolveContext){.arena = arena, .comm = MPI_COMM_SELF},
                                &likelihood));
  if (likelihood) PetscCall(race(&(Subject){"solve", run_solve, likelihood, 1, 0}, 1, result));
  printf("%s", json_format(arena, result));
  return 0;
}

int main(int count, char **words) {
  PetscErrorCode code =
      count < 3 ? fail_input("usage: timings solve|steps|load PROBLEM [KEY=VALUE]...")
                : measure(words[1], words[2], (Words){count - 3, (const char **)words + 3});
  if (code) (void)fprintf(stderr, "%s\n", error_message());
  runtime_end();
  return code != 0;
}
