// Solves each experiment, unless its last two solutions or a prefetched one have the answer.
#include "models/posterior/solvers.h"

#include "solver/base/numbers.h"

static void prepare_solutions(Arena *arena, Solver *solver) {
  const Forward *forward = solver->forward;
  size_t inputs = 0;
  for (int k = 0; k < forward->span_count; k++) inputs += forward->spans[k].count;
  for (int k = 0; k < 2; k++)
    solver->solutions[k] = (Solution){.inputs = NEW(arena, double, inputs),
                                      .readings = NEW(arena, double, forward->sensor_count)};
  solver->latest = solver->solutions;
  solver->kept = solver->solutions + 1;
}

PetscErrorCode solvers_create(Evaluator *evaluator, const SolveContext *solve_context,
                              Solvers *solvers) {
  const Experiments *experiments = &evaluator->problem->experiments;
  *solvers = (Solvers){.evaluator = evaluator,
                       .prefetched = buffer_create(solve_context->arena),
                       .items = NEW(solve_context->arena, Solver, experiments->count),
                       .readings = NEW(solve_context->arena, double, experiments->reading_count)};
  FOR_EXPERIMENTS(experiment, experiments) {
    if (!experiment->forward || !experiment->forward->sensor_count) continue;
    Solver *solver = &solvers->items[solvers->count];
    solver->experiment = experiment;
    PetscCall(forward_start(experiment->forward, solve_context,
                            &evaluator->environments[experiment - experiments->items],
                            solvers->count++ ? solvers->items->forward : NULL, &solver->forward));
    solver->placement = placement_create(experiment->forward, solver->forward);
    solver->placed = solver->forward;
    prepare_solutions(solve_context->arena, solver);
  }
  return 0;
}

static bool is_for(const Forward *forward, const Solution *solution, const double *values) {
  const double *inputs = solution->inputs;
  for (int k = 0; k < forward->span_count; inputs += forward->spans[k++].count)
    if (!same_doubles(inputs, values + forward->spans[k].first, forward->spans[k].count))
      return false;
  return solution->filled;
}

// Of the ranks that share the solve, only some may have read the missing value.
static PetscErrorCode add_missing_value(MPI_Comm comm, Solution *solution) {
  char text[256] = "";
  int rank = 0, reader = INT_MAX;
  (void)snprintf(text, sizeof text, "%s", missing_value_text());
  if (comm != MPI_COMM_SELF) {
    PetscCallMPI(MPI_Comm_rank(comm, &rank));
    PetscCallMPI(
        MPI_Allreduce(*text ? &rank : &(int){INT_MAX}, &reader, 1, MPI_INT, MPI_MIN, comm));
  }
  if (reader < INT_MAX) PetscCallMPI(MPI_Bcast(text, sizeof text, MPI_CHAR, reader, comm));
  size_t length = strlen(solution->failure);
  if (*text)
    (void)snprintf(solution->failure + length, sizeof solution->failure - length, "; %s", text);
  return 0;
}

static PetscErrorCode find_or_solve(Solvers *solvers, Solver *solver) {
  Forward *forward = solver->forward;
  const double *values = solvers->evaluator->values;
  for (solver->latest = solver->solutions; solver->latest < solver->solutions + 2; solver->latest++)
    if (is_for(forward, solver->latest, values)) return 0;
  Solution *solution = solver->latest = solver->solutions + (solver->kept == solver->solutions);
  const char *failure = NULL;
  solution->filled = false;
  solvers->solved++;
  solver->placed = forward;
  if (solver->placement) PetscCall(placement_update(solver->placement, &solver->placed, &failure));
  bool is_placed = !failure;
  if (is_placed) PetscCall(forward->type->solve(solver->placed, solution->readings, &failure));
  if (!failure && !all_finite(solution->readings, forward->sensor_count))
    failure = "the model's result is not a finite number";
  (void)snprintf(solution->failure, sizeof solution->failure, "%s", failure ? failure : "");
  // A formula keeps its NaN without reading the table again, so only a success clears the record.
  if (!failure) missing_value_forget();
  if (failure && is_placed && !forward->is_external)
    PetscCall(add_missing_value(forward->solve_context->comm, solution));
  double *inputs = solution->inputs;
  for (int k = 0; k < forward->span_count; inputs += forward->spans[k++].count)
    copy_doubles(inputs, values + forward->spans[k].first, forward->spans[k].count);
  solution->filled = true;
  return 0;
}

typedef struct {
  char failure[sizeof((Solvers *)0)->failure];
  bool is_used;
  double values[]; // and then the readings
} Prefetched;

static size_t result_bytes(const Solvers *solvers) {
  const Problem *problem = solvers->evaluator->problem;
  return sizeof(Prefetched) +
         (size_t)(problem->parameters->dimension + problem->experiments.reading_count) *
             sizeof(double);
}

static Prefetched *find_prefetched(const Solvers *solvers) {
  const Parameters *parameters = solvers->evaluator->problem->parameters;
  for (size_t place = 0; place < solvers->prefetched->size; place += result_bytes(solvers)) {
    Prefetched *result = (void *)(solvers->prefetched->data + place);
    bool is_same = true;
    for (const Parameter *p = parameters->items;
         is_same && p < parameters->items + parameters->count; p++)
      is_same =
          !(p->users & BY_MODEL) ||
          same_doubles(result->values + p->first, solvers->evaluator->values + p->first, p->size);
    if (is_same) return result;
  }
  return NULL;
}

bool solvers_have_prefetched(const Solvers *solvers) {
  return find_prefetched(solvers);
}

static void recall(Solvers *solvers, Prefetched *result) {
  const Problem *problem = solvers->evaluator->problem;
  memcpy(solvers->failure, result->failure, sizeof result->failure);
  copy_doubles(solvers->readings, result->values + problem->parameters->dimension,
               problem->experiments.reading_count);
  if (result->is_used || solvers->is_predicting) return;
  result->is_used = true;
  solvers->prefetched_used++;
  solvers->solved += solvers->count;
}

PetscErrorCode solvers_prefetch(Solvers *solvers, Buffer *message) {
  const Problem *problem = solvers->evaluator->problem;
  int64_t solved = solvers->solved;
  PetscCall(solvers_read(solvers));
  solvers->solved = solved;
  Prefetched *result =
      memset(buffer_extend(message, result_bytes(solvers)), 0, result_bytes(solvers));
  memcpy(result->failure, solvers->failure, sizeof result->failure);
  copy_doubles(result->values, solvers->evaluator->values, problem->parameters->dimension);
  copy_doubles(result->values + problem->parameters->dimension, solvers->readings,
               problem->experiments.reading_count);
  return 0;
}

int solvers_add_prefetched(Solvers *solvers, const Buffer *messages, int room) {
  Buffer *prefetched = solvers->prefetched;
  size_t bytes = result_bytes(solvers);
  buffer_append(prefetched, messages->data, messages->size);
  size_t surplus = prefetched->size > room * bytes ? prefetched->size - room * bytes : 0;
  memmove(prefetched->data, prefetched->data + surplus, prefetched->size -= surplus);
  return (int)(messages->size / bytes);
}

PetscErrorCode solvers_read(Solvers *solvers) {
  Prefetched *known = find_prefetched(solvers);
  if (known) recall(solvers, known);
  if (known) return 0;
  solvers->failure[0] = '\0';
  solvers->evaluator->round++;
  FOR_SOLVERS(solver, solvers) {
    const char *name = solver->experiment->name;
    PetscCall(find_or_solve(solvers, solver));
    if (solver->latest->failure[0]) {
      (void)snprintf(solvers->failure, sizeof solvers->failure,
                     name ? "%s, in experiment '%s'" : "%s", solver->latest->failure, name);
      return 0;
    }
    copy_doubles(solvers->readings + solver->experiment->first_reading, solver->latest->readings,
                 solver->forward->sensor_count);
  }
  return 0;
}

void solvers_forget(const Solvers *solvers) {
  buffer_clear(solvers->prefetched);
  FOR_SOLVERS(solver, solvers) solver->solutions[0].filled = solver->solutions[1].filled = false;
}

void solvers_keep(const Solvers *solvers) {
  FOR_SOLVERS(solver, solvers) solver->kept = solver->latest;
}

int64_t solvers_take_count(Solvers *solvers) {
  int64_t whole = solvers->solved / PetscMax(solvers->count, 1);
  solvers->solved -= whole * solvers->count;
  return whole;
}

// What holds for several experiments is said once.
PetscErrorCode solvers_inspect(const Solvers *solvers, Warnings *warnings) {
  enum { MOST_SAID = 6 };
  SCOPED_ARENA(scratch);
  Warnings found = {.arena = scratch};
  FOR_SOLVERS(solver, solvers) {
    int before = found.count;
    if (solver->forward->type->inspect)
      PetscCall(solver->forward->type->inspect(solver->placed, &found));
    memmove(solver->forward->weakness, solver->placed->weakness, sizeof solver->placed->weakness);
    for (int k = before; k < found.count && (k < MOST_SAID || !before); k++)
      warn(warnings, solvers->count > 1 ? "%s (first in experiment '%s')" : "%s", found.items[k],
           solver->experiment->name);
  }
  return 0;
}

const Forward *solvers_weakest(const Solvers *solvers) {
  FOR_SOLVERS(solver, solvers) if (*solver->forward->weakness) return solver->forward;
  return solvers->items->forward;
}

void solvers_tighten(const Solvers *solvers, double relative, double absolute) {
  FOR_SOLVERS(solver, solvers) tolerances_tighten(solver->forward->tolerances, relative, absolute);
  solvers_forget(solvers);
}

Tolerances *solvers_tolerances(Arena *arena, const Solvers *solvers) {
  Tolerances *tolerances = NEW(arena, Tolerances, solvers->count);
  for (int k = 0; k < solvers->count; k++)
    if (solvers->items[k].forward->tolerances)
      tolerances[k] = *solvers->items[k].forward->tolerances;
  return tolerances;
}

void solvers_set_tolerances(const Solvers *solvers, const Tolerances *tolerances) {
  for (int k = 0; k < solvers->count; k++)
    if (solvers->items[k].forward->tolerances)
      tolerances_copy(solvers->items[k].forward->tolerances, &tolerances[k]);
  solvers_forget(solvers);
}
