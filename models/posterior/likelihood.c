#include "models/posterior/likelihood.h"

#include "models/posterior/tolerance.h"
#include "solver/base/numbers.h"

PetscErrorCode likelihood_create(const Problem *problem, Occasion occasion, Likelihood **created) {
  Arena *arena = occasion.arena;
  const Forward *forward = problem->forward;
  Likelihood *likelihood = *created = NEW(arena, Likelihood, 1);
  *likelihood = (Likelihood){.problem = problem,
                             .occasion = occasion,
                             .evaluator = evaluator_create(arena, problem),
                             .solves = forward && forward->type->solve && problem->site_count > 0,
                             .latest = likelihood->solutions,
                             .kept = likelihood->solutions + 1,
                             .predictions = NEW(arena, double, problem->rows)};
  for (int k = 0; k < 2; k++) {
    likelihood->solutions[k].inputs =
        NEW(arena, double, likelihood->solves ? problem->parameters->dimension : 0);
    likelihood->solutions[k].states =
        NEW(arena, double, (size_t)problem->site_count *problem_state_count(problem));
  }
  if (!likelihood->solves && !(forward && forward->type->energy)) return 0;
  PetscCall(forward_start(forward, &likelihood->occasion, &likelihood->evaluator->environment,
                          problem->sites, problem->site_count, &likelihood->solver));
  if (!likelihood->solver) return fail_running("the model did not start");
  if (!occasion.tolerances) return tolerances_fit_noise(likelihood->evaluator, likelihood->solver);
  tolerances_copy(likelihood->solver->tolerances, occasion.tolerances);
  return 0;
}

static bool same_inputs(const Likelihood *likelihood, const double *a, const double *b) {
  const Parameters *parameters = likelihood->problem->parameters;
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    if ((p->symbol->users & BY_MODEL) && !same_doubles(a + p->first, b + p->first, p->size))
      return false;
  return true;
}

static PetscErrorCode find_or_solve(Likelihood *likelihood) {
  const Problem *problem = likelihood->problem;
  const double *values = likelihood->evaluator->values;
  for (int k = 0; k < 2; k++) {
    likelihood->latest = &likelihood->solutions[k];
    if (likelihood->latest->filled && same_inputs(likelihood, likelihood->latest->inputs, values))
      return 0;
  }
  Solution *solution = likelihood->latest =
      likelihood->solutions + (likelihood->kept == likelihood->solutions);
  const char *failure = NULL;
  solution->filled = false;
  likelihood->solve_count++;
  PetscCall(likelihood->solver->type->solve(likelihood->solver, solution->states, &failure));
  if (!failure &&
      !all_finite(solution->states, (size_t)problem->site_count * problem_state_count(problem)))
    failure = "the model's result is not a finite number";
  (void)snprintf(solution->failure, sizeof solution->failure, "%s", failure ? failure : "");
  copy_doubles(solution->inputs, values, problem->parameters->dimension);
  solution->filled = true;
  return 0;
}

void likelihood_keep(Likelihood *likelihood) {
  likelihood->kept = likelihood->latest;
}

PetscErrorCode likelihood_predict(Likelihood *likelihood, const char **failure) {
  const Problem *problem = likelihood->problem;
  if (likelihood->solves) PetscCall(find_or_solve(likelihood));
  *failure = likelihood->latest->failure[0] ? likelihood->latest->failure : NULL;
  if (*failure) fill_doubles(likelihood->predictions, NAN, problem->rows);
  if (!*failure)
    evaluator_predict_all(likelihood->evaluator, likelihood->latest->states,
                          likelihood->predictions);
  return 0;
}

PetscErrorCode likelihood_inspect(Likelihood *likelihood, const double *values, Warnings *warnings,
                                  const char **failure) {
  Forward *forward = likelihood->solver;
  likelihood->solutions[0].filled = likelihood->solutions[1].filled = false;
  evaluator_set(likelihood->evaluator, values);
  likelihood->occasion.inspecting = true;
  PetscErrorCode code = likelihood_predict(likelihood, failure);
  likelihood->occasion.inspecting = false;
  PetscCall(code);
  return likelihood->solves && warnings && !*failure && forward->type->inspect
             ? forward->type->inspect(forward, warnings)
             : 0;
}

void likelihood_warn_of_weakness(const Likelihood *likelihood, Warnings *warnings) {
  if (likelihood->solver && *likelihood->solver->weakness)
    warn(warnings, "%s", likelihood->solver->weakness);
}

static const char *explain_row(Likelihood *likelihood, const Group *group, int row) {
  double prediction = likelihood->predictions[group->first + row], arguments[MOST_ARGUMENTS];
  const char *cause = !isfinite(prediction) ? "the prediction is not a finite number"
                      : !evaluator_noise(likelihood->evaluator, group, row, prediction, arguments)
                          ? "the noise level is not above 0"
                          : "the noise law cannot give the measurement";
  (void)snprintf(likelihood->failure, sizeof likelihood->failure, "%s, at %s:%d (prediction %.4g)",
                 cause, group->table->path, group->table->lines[row], prediction);
  return likelihood->failure;
}

PetscErrorCode likelihood_evaluate(Likelihood *likelihood, double *log_likelihood,
                                   const char **failure) {
  const Problem *problem = likelihood->problem;
  Forward *forward = likelihood->solver;
  PetscCall(likelihood_predict(likelihood, failure));
  *log_likelihood = forward && forward->type->energy ? -forward->type->energy(forward) : 0;
  if (!isfinite(*log_likelihood)) *failure = "the model's energy is not a finite number";
  for (const Group *group = problem->groups;
       group < problem->groups + problem->group_count && !*failure; group++) {
    int bad_row = -1;
    *log_likelihood += evaluator_log_likelihood(
        likelihood->evaluator, group, likelihood->predictions + group->first, NULL, &bad_row);
    if (bad_row >= 0) *failure = explain_row(likelihood, group, bad_row);
  }
  if (*failure) *log_likelihood = -INFINITY;
  return 0;
}

void likelihood_derive(const Likelihood *likelihood, double *values) {
  evaluator_derive(likelihood->evaluator,
                   likelihood->latest->failure[0] ? NULL : likelihood->latest->states, values);
}
