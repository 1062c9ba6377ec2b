#include "models/posterior/likelihood.h"

#include "models/unknowns/field.h"
#include "solver/base/numbers.h"

PetscErrorCode likelihood_create(Problem *problem, MPI_Comm comm, Likelihood **created) {
  Arena *arena = problem->context.arena;
  Forward *forward = problem->forward;
  Likelihood *likelihood = *created = NEW(arena, Likelihood, 1);
  *likelihood = (Likelihood){.problem = problem,
                             .solves = forward && forward->type->solve && problem->site_count > 0,
                             .latest = likelihood->solutions,
                             .kept = likelihood->solutions + 1,
                             .predictions = NEW(arena, double, problem->rows)};
  for (int k = 0; k < 2; k++) {
    likelihood->solutions[k].inputs =
        NEW(arena, double, likelihood->solves ? problem->parameters->dimension : 0);
    likelihood->solutions[k].states =
        NEW(arena, double, (size_t)problem->site_count * problem->context.here.state_count);
  }
  if (!likelihood->solves) return 0;
  parameters_defaults(problem->parameters, problem->parameters->values);
  problem_set_values(problem, problem->parameters->values);
  return forward->type->start(forward, comm, problem->sites, problem->site_count);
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
  const double *values = problem->parameters->values;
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
  PetscCall(problem->forward->type->solve(problem->forward, solution->states, &failure));
  if (!failure && !all_finite(solution->states,
                              (size_t)problem->site_count * problem->context.here.state_count))
    failure = "the model's result is not a finite number";
  (void)snprintf(solution->failure, sizeof solution->failure, "%s", failure ? failure : "");
  copy_doubles(solution->inputs, values, problem->parameters->dimension);
  solution->filled = true;
  return 0;
}

void likelihood_keep(Likelihood *likelihood) {
  likelihood->kept = likelihood->latest;
}

static const double *states_at(const Likelihood *likelihood, int site) {
  return likelihood->latest->states + (size_t)site * likelihood->problem->context.here.state_count;
}

PetscErrorCode likelihood_predict(Likelihood *likelihood, const char **failure) {
  Problem *problem = likelihood->problem;
  if (likelihood->solves) PetscCall(find_or_solve(likelihood));
  *failure = likelihood->latest->failure[0] ? likelihood->latest->failure : NULL;
  for (Group *group = problem->groups; group < problem->groups + problem->group_count; group++)
    for (int row = 0; row < group->rows; row++)
      likelihood->predictions[group->first + row] =
          *failure ? NAN : group_predict(group, row, states_at(likelihood, group->first + row));
  return 0;
}

PetscErrorCode likelihood_inspect(Likelihood *likelihood, const double *values, Warnings *warnings,
                                  const char **failure) {
  Forward *forward = likelihood->problem->forward;
  likelihood->solutions[0].filled = likelihood->solutions[1].filled = false;
  problem_set_values(likelihood->problem, values);
  likelihood->problem->context.inspecting = true;
  PetscErrorCode code = likelihood_predict(likelihood, failure);
  likelihood->problem->context.inspecting = false;
  PetscCall(code);
  return likelihood->solves && warnings && !*failure && forward->type->inspect
             ? forward->type->inspect(forward, warnings)
             : 0;
}

static const char *explain_row(Likelihood *likelihood, Group *group, int row) {
  double prediction = likelihood->predictions[group->first + row], arguments[MOST_ARGUMENTS];
  const char *cause = !isfinite(prediction) ? "the prediction is not a finite number"
                      : !group_noise(group, row, prediction, arguments)
                          ? "the noise level is not above 0"
                          : "the noise law cannot give the measurement";
  (void)snprintf(likelihood->failure, sizeof likelihood->failure, "%s, at %s:%d (prediction %.4g)",
                 cause, group->table->path, group->table->lines[row], prediction);
  return likelihood->failure;
}

PetscErrorCode likelihood_evaluate(Likelihood *likelihood, double *log_likelihood,
                                   const char **failure) {
  Problem *problem = likelihood->problem;
  Forward *forward = problem->forward;
  PetscCall(likelihood_predict(likelihood, failure));
  *log_likelihood = forward && forward->type->energy ? -forward->type->energy(forward) : 0;
  if (!isfinite(*log_likelihood)) *failure = "the model's energy is not a finite number";
  for (Group *group = problem->groups; group < problem->groups + problem->group_count && !*failure;
       group++) {
    int bad_row = -1;
    *log_likelihood +=
        group_log_likelihood(group, likelihood->predictions + group->first, NULL, &bad_row);
    if (bad_row >= 0) *failure = explain_row(likelihood, group, bad_row);
  }
  if (*failure) *log_likelihood = -INFINITY;
  return 0;
}

void likelihood_derive(const Likelihood *likelihood, double *values) {
  Problem *problem = likelihood->problem;
  for (int k = 0; k < problem->derived_count; k++) {
    Derived *derived = &problem->derived[k];
    if (derived->has_site) {
      derived->site.states = states_at(likelihood, derived->site_index);
      here_bind(&problem->context.here, derived->formula, &derived->site);
    }
    values[k] = derived->value =
        derived->has_site && likelihood->latest->failure[0] ? NAN : formula_value(derived->formula);
  }
}
