// Solves again on a finer mesh with tighter tolerances, and advises on the difference.
#include "app/run/accuracy.h"

#include "models/posterior/tolerance.h"
#include "solver/base/numbers.h"

static const double LARGEST_REFINED = 5e6; // unknowns
static const double TIGHTER = 30, LEAST_TIGHTER = 4;
static const double NOTABLE_SHIFT = 0.5; // of a derived quantity's spread
static const double ABSURD = 1e6;        // a change, in units of what is allowed
enum { MOST_TABLES = 16 };

// Each draw's predictions, and then its derived quantities.
typedef struct {
  double *values;
  const char *failure;
} Outcomes;

typedef struct {
  Arena *arena;
  Likelihood *likelihood;
  Trials trials;
  size_t width;
  Outcomes plain;
  bool *is_usable; // by draw: the plain solve succeeded
} Check;

// Between two sets of outcomes, as a root mean square over the draws.
typedef struct {
  Discrepancy predictions;
  double derived; // the largest, in spreads
  int derived_at;
} Difference;

static PetscErrorCode solve_all(const Check *check, Likelihood *likelihood, int count,
                                Outcomes *outcomes) {
  const Problem *problem = likelihood->problem;
  *outcomes = (Outcomes){NEW(check->arena, double, check->width *count), NULL};
  for (int k = 0; k < count; k++) {
    const char *failure = NULL;
    double *values = outcomes->values + k * check->width;
    if (!check->is_usable[k]) continue;
    PetscCall(likelihood_inspect(likelihood,
                                 check->trials.values + (size_t)k * problem->parameters->dimension,
                                 NULL, &failure));
    copy_doubles(values, likelihood->predictions, problem->rows);
    likelihood_derive(likelihood, values + problem->rows);
    if (failure && outcomes == &check->plain) check->is_usable[k] = false;
    if (failure && outcomes != &check->plain)
      outcomes->failure = arena_format(check->arena, "%s", failure);
  }
  return 0;
}

static PetscErrorCode solve_varied(const Check *check, Variation variation, double tighter,
                                   int count, Outcomes *outcomes) {
  SCOPED_ARENA(scratch);
  const Likelihood *original = check->likelihood;
  Problem *varied = NULL;
  Likelihood *likelihood = NULL;
  if (variation.coarser || variation.bent_table)
    PetscCall(problem_load_varied(scratch, original->problem->recipe, variation, &varied));
  PetscCall(
      likelihood_create_like(varied ? varied : original->problem, original, scratch, &likelihood));
  FOR_SOLVERS(solver, &likelihood->solvers) {
    Tolerances *tolerances = solver->forward->tolerances;
    if (!tolerances || tighter <= 1) continue;
    tolerances->has_max_steps = false;
    tolerances->settings.is_thorough = true;
    tolerances_tighten(tolerances, tighter, tighter < TIGHTER ? tighter : 10 * tighter);
    tolerances->settings.max_steps = (int)fmin(1e8, 4.0 * tolerances->settings.max_steps);
  }
  return solve_all(check, likelihood, count, outcomes);
}

// Before there is a posterior, a fiftieth of the value stands in.
static double spread_of(const Check *check, int derived) {
  double size = fabs(check->plain.values[check->likelihood->problem->rows + derived]);
  return check->trials.spreads ? fmax(check->trials.spreads[derived], 1e-6 * size) : 0.02 * size;
}

static Difference difference_of(const Check *check, Outcomes these, Outcomes those, int count) {
  Evaluator *evaluator = check->likelihood->evaluator;
  const Problem *problem = evaluator->problem;
  Difference difference = {0};
  double usable = 0;
  for (int k = 0; k < count; k++) {
    if (!check->is_usable[k]) continue;
    evaluator_set(evaluator, check->trials.values + (size_t)k * problem->parameters->dimension);
    Discrepancy one = !problem->has_likelihood
                          ? (Discrepancy){0}
                          : discrepancy_of(evaluator, those.values + k * check->width,
                                           these.values + k * check->width, false);
    difference.predictions = (Discrepancy){fmax(difference.predictions.largest, one.largest),
                                           difference.predictions.total + square(one.total)};
    usable++;
  }
  difference.predictions.total = sqrt(difference.predictions.total / usable);
  for (int d = 0; d < problem->derived_count; d++) {
    double squares = 0;
    for (size_t k = 0, place = problem->rows + d; k < (size_t)count; k++, place += check->width)
      squares += square(these.values[place] - those.values[place]);
    double shift = sqrt(squares / usable) / spread_of(check, d);
    if (shift > difference.derived) difference.derived = shift, difference.derived_at = d;
  }
  return difference;
}

// How many times too large it is.
static double excess_of(Difference difference) {
  return fmin(ABSURD, fmax(difference.predictions.total, difference.derived / NOTABLE_SHIFT));
}

// Doubling shows three quarters of a second-order error, and half of a first-order one. The advice
// aims at half of what is allowed.
static void advise_on_mesh(const Check *check, double excess, Buffer *advice) {
  const Forward *solver = solvers_weakest(&check->likelihood->solvers);
  const Mesh *mesh = solver->mesh;
  double factor = fmax(2, *solver->weakness ? 4 * excess : sqrt(2.7 * excess));
  if (*solver->weakness) buffer_format(advice, " A likely cause: %s.", solver->weakness);
  if (!mesh->is_box) {
    buffer_format(advice, " model.domain.refine = %.0f should be enough.",
                  mesh->refinements + ceil(log2(factor)));
    return;
  }
  for (int axis = 0; axis < mesh->dimension; axis++)
    buffer_format(advice, "%s%.0f",
                  axis                  ? ", "
                  : mesh->dimension > 1 ? " model.domain.cells = ["
                                        : " model.domain.cells = ",
                  ceil(factor) * mesh->cells[axis]);
  buffer_format(advice, "%s should be enough.", mesh->dimension > 1 ? "]" : "");
}

// A value far below a state's peak is ruled by the absolute tolerance.
static void advise_on_time(const Check *check, double excess, Buffer *advice) {
  const TimeSettings *settings = &check->likelihood->solver->tolerances->settings;
  double factor = pow(10, ceil(1.25 * log10(30 * excess)));
  buffer_format(advice, " model.time.rtol = %.0e", fmax(1e-13, settings->rtol / factor));
  if (settings->has_atol) buffer_format(advice, " and atol = %.0e", settings->atol / factor);
  buffer_text(advice, " should be enough for the time stepping.");
}

// With tighter tolerances, and then on a finer mesh too. Any failure is in `fine`.
static PetscErrorCode solve_refined(const Check *check, double tighter, Outcomes *tight,
                                    Outcomes *fine) {
  const Forward *forward = check->likelihood->problem->forward;
  *tight = check->plain;
  if (check->likelihood->solver->tolerances)
    PetscCall(solve_varied(check, (Variation){0}, tighter, check->trials.count, tight));
  *fine = *tight;
  return forward->mesh && !tight->failure ? solve_varied(check, (Variation){.coarser = forward},
                                                         tighter, check->trials.count, fine)
                                          : 0;
}

static PetscErrorCode check_discretisation(const Check *check, MeshError *error,
                                           Warnings *warnings) {
  const Problem *problem = check->likelihood->problem;
  const Mesh *mesh = problem->forward->mesh;
  int count = check->trials.count;
  Outcomes tight = {0}, fine = {0};
  if (mesh && problem->forward->size * (1 << mesh->dimension) > LARGEST_REFINED)
    fine.failure = "a mesh twice as fine would be too large to try unasked";
  else
    PetscCall(solve_refined(check, TIGHTER, &tight, &fine));
  // At a kink, as where a soil desaturates, Newton's method may not reach so tight a tolerance.
  if (fine.failure && fine.values && mesh && check->likelihood->solver->tolerances)
    PetscCall(solve_refined(check, LEAST_TIGHTER, &tight, &fine));
  Difference whole =
      fine.failure ? (Difference){0} : difference_of(check, check->plain, fine, count);
  if (fine.failure || !isfinite(whole.predictions.total)) {
    warn(warnings, "The discretisation could not be checked: %s",
         fine.failure ? fine.failure : "the noise law does not allow the predictions");
    return 0;
  }
  Difference of_mesh = difference_of(check, tight, fine, count);
  double in_space = excess_of(of_mesh),
         in_time = excess_of(difference_of(check, check->plain, tight, count));
  Buffer *advice = buffer_create(warnings->arena);
  bool is_absurd = fmax(in_space, in_time) >= ABSURD;
  if (is_absurd)
    buffer_text(
        advice,
        " So large a change may mean that the solution runs away: check the signs and the units.");
  if (in_space > 0.4 && in_space > in_time / 10 && !is_absurd)
    advise_on_mesh(check, in_space, advice);
  if (in_time > 0.5 && !is_absurd) advise_on_time(check, in_time, advice);
  *error =
      (MeshError){.done = problem->has_likelihood && problem->rows,
                  .unseen = of_mesh.predictions.total *
                            (*solvers_weakest(&check->likelihood->solvers)->weakness ? 1 : 1.0 / 3),
                  .largest = whole.predictions.largest,
                  .total = whole.predictions.total,
                  .lies_in_time = in_time > fmax(0.5, in_space),
                  .advice = advice->data};
  if (whole.derived > NOTABLE_SHIFT)
    warn(warnings,
         "The discretisation may be too coarse for '%s': with %s, it changes by %.2g%s.%.*s",
         problem->derived[whole.derived_at].name, problem->forward->refinement,
         check->trials.spreads ? whole.derived : 2 * whole.derived,
         check->trials.spreads ? " of its standard deviation" : "%",
         (int)PetscMax(advice->size, 1) - 1, advice->data);
  return 0;
}

static const char *describe_reach(Arena *arena, const Reach *table) {
  Buffer *text = buffer_create(arena);
  for (int axis = 0; axis < table->rank; axis++)
    buffer_format(text, "%sfrom %.10g to %.10g", axis ? " and " : "", table->low[axis],
                  table->high[axis]);
  return text->data;
}

// Within the tolerances, a change that is never read changes nothing.
static PetscErrorCode check_table(const Check *check, const Reach *table, Warnings *warnings) {
  Outcomes bent = {0};
  PetscErrorCode code = solve_varied(check, (Variation){.bent_table = table->name}, 1, 1, &bent);
  if (code && code != ERROR_INPUT) return code;
  if (code || bent.failure || !(excess_of(difference_of(check, check->plain, bent, 1)) < 0.5))
    warn(warnings,
         "The table '%s' runs %s, and the results depend on it well beyond that, "
         "where it is held constant. If that is meant, %s there to say so",
         table->name, describe_reach(check->arena, table),
         table->rank > 1 ? "extend it to" : "add a row");
  return 0;
}

bool accuracy_is_checked(const Problem *problem) {
  if (problem->forward && problem->forward->is_external) return false;
  return (problem->has_likelihood && problem->rows) ||
         (problem->derived_count && problem->experiments.reading_count);
}

PetscErrorCode accuracy_check(Likelihood *likelihood, Trials trials, MeshError *error,
                              Warnings *warnings) {
  SCOPED_ARENA(scratch);
  const Problem *problem = likelihood->problem;

  const char *failure = NULL;
  bool refines = likelihood->solvers.count && problem->forward->refinement;
  *error = (MeshError){0};
  if (!accuracy_is_checked(problem)) return 0;
  Check check = {scratch, likelihood,
                 trials,  (size_t)problem->rows + problem->derived_count,
                 {0},     NEW(scratch, bool, trials.count)};
  memset(check.is_usable, true, trials.count);
  PetscCall(solve_all(&check, likelihood, trials.count, &check.plain));
  PetscCall(likelihood_inspect(likelihood, trials.values, warnings, &failure));
  if (failure && refines) warn(warnings, "The discretisation could not be checked: %s", failure);
  if (failure) return 0;
  if (refines) PetscCall(check_discretisation(&check, error, warnings));
  for (int k = 0; k < PetscMin(problem->context.reach_count, MOST_TABLES); k++)
    PetscCall(check_table(&check, &problem->context.reaches[k], warnings));
  return 0;
}
