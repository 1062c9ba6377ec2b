// Solves the model, predicts each row, sums the log-likelihood, and explains a failure.
#include "models/posterior/likelihood.h"

#include "models/posterior/tolerance.h"
#include "solver/base/numbers.h"

static PetscErrorCode build(const Problem *problem, SolveContext solve_context,
                            Likelihood **created) {
  Arena *arena = solve_context.arena;
  const Forward *forward = problem->forward;
  Likelihood *likelihood = *created = NEW(arena, Likelihood, 1);
  *likelihood = (Likelihood){.problem = problem,
                             .solve_context = solve_context,
                             .evaluator = evaluator_create(arena, problem),
                             .predictions = NEW(arena, double, problem->rows)};
  PetscCall(
      solvers_create(likelihood->evaluator, &likelihood->solve_context, &likelihood->solvers));
  FOR_SOLVERS(solver, &likelihood->solvers)
  if (!likelihood->solver) likelihood->solver = solver->forward;
  return forward && forward->type->energy
             ? forward_start(forward, &likelihood->solve_context,
                             likelihood->evaluator->environments, NULL, &likelihood->solver)
             : 0;
}

PetscErrorCode likelihood_create(const Problem *problem, SolveContext solve_context,
                                 Likelihood **created) {
  PetscCall(build(problem, solve_context, created));
  return tolerances_fit_noise(&(*created)->solvers);
}

PetscErrorCode likelihood_create_like(const Problem *problem, const Likelihood *original,
                                      Arena *arena, Likelihood **created) {
  PetscCall(build(problem, (SolveContext){.arena = arena, .comm = original->solve_context.comm},
                  created));
  if ((*created)->solvers.count == original->solvers.count)
    solvers_set_tolerances(&(*created)->solvers, solvers_tolerances(arena, &original->solvers));
  return 0;
}

PetscErrorCode likelihood_predict(Likelihood *likelihood, const char **failure) {
  Solvers *solvers = &likelihood->solvers;
  PetscCall(solvers_read(solvers));
  *failure = solvers->failure[0] ? solvers->failure : NULL;
  if (*failure) fill_doubles(likelihood->predictions, NAN, likelihood->problem->rows);
  if (!*failure)
    evaluator_predict(likelihood->evaluator, solvers->readings, likelihood->predictions);
  return 0;
}

static void warn_of_missing_values(const Likelihood *likelihood, Warnings *warnings) {
  SCOPED_ARENA(scratch);
  const Problem *problem = likelihood->problem;
  double *values = NEW(scratch, double, problem->derived_count);
  likelihood_derive(likelihood, values);
  for (int k = 0; k < problem->derived_count; k++) {
    const char *missing =
        isnan(values[k]) ? evaluator_missing_value(likelihood->evaluator, &problem->derived[k], 0)
                         : "";
    if (*missing) warn(warnings, "%s is not a number: %s", problem->derived[k].what, missing);
  }
}

PetscErrorCode likelihood_inspect(Likelihood *likelihood, const double *values, Warnings *warnings,
                                  const char **failure) {
  solvers_forget(&likelihood->solvers);
  evaluator_set(likelihood->evaluator, values);
  likelihood->solve_context.inspecting = true;
  PetscErrorCode code = likelihood_predict(likelihood, failure);
  likelihood->solve_context.inspecting = false;
  PetscCall(code);
  if (!warnings || *failure) return 0;
  warn_of_missing_values(likelihood, warnings);
  return solvers_inspect(&likelihood->solvers, warnings);
}

void likelihood_warn_of_weakness(const Likelihood *likelihood, Warnings *warnings) {
  const Forward *solver = solvers_weakest(&likelihood->solvers);
  if (solver && *solver->weakness) warn(warnings, "%s", solver->weakness);
}

static const char *missing_or(const char *missing, const char *otherwise) {
  return *missing ? missing : otherwise;
}

static const char *explain_row(Likelihood *likelihood, const Group *group, int row) {
  const Evaluator *evaluator = likelihood->evaluator;
  double prediction = likelihood->predictions[group->first + row], arguments[MOST_ARGUMENTS];
  const char *cause =
      !isfinite(prediction) ? missing_or(evaluator_missing_value(evaluator, group, row),
                                         "the prediction is not a finite number")
      : !evaluator_noise(evaluator, group, row, prediction, arguments)
          ? missing_or(evaluator_missing_noise(evaluator, group, row),
                       "the noise level is not above 0")
      : group->memory && !(expression_value(group->cohorts[group->cohort_of[row]].memory,
                                            evaluator->values) > 0)
          ? "the correlation's length is not above 0"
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
                   likelihood->solvers.failure[0] ? NULL : likelihood->solvers.readings, values);
}
