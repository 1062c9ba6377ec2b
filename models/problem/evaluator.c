#include "models/problem/evaluator.h"

#include "solver/base/numbers.h"

Evaluator *evaluator_create(Arena *arena, const Problem *problem) {
  Evaluator *evaluator = NEW(arena, Evaluator, 1);
  *evaluator =
      (Evaluator){.arena = arena,
                  .problem = problem,
                  .environment = parameters_environment(
                      arena, problem->parameters, problem->forward ? problem->forward->mesh : NULL),
                  .predictors = NEW(arena, Program *, problem->group_count),
                  .noises = NEW(arena, Gauge, problem->group_count),
                  .derived = NEW(arena, Gauge, problem->derived_count)};
  evaluator->values = evaluator->environment.parameters;
  for (int g = 0; g < problem->group_count; g++)
    evaluator->noises[g] = group_noise_gauge(arena, &problem->groups[g], &evaluator->environment);
  for (int k = 0; k < problem->derived_count; k++)
    evaluator->derived[k] =
        gauge_create(arena, &evaluator->environment, &problem->derived[k].formula->expression, 1);
  evaluator_set(evaluator, evaluator->values);
  return evaluator;
}

void evaluator_set(Evaluator *evaluator, const double *values) {
  const Parameters *parameters = evaluator->problem->parameters;
  if (values != evaluator->values) copy_doubles(evaluator->values, values, parameters->dimension);
  parameters_update_fields(parameters, &evaluator->environment);
}

static Program *create_predictor(const Evaluator *evaluator, const Group *group) {
  const Forward *forward = evaluator->problem->forward;
  bool factorises = forward && forward->mesh && !forward->timed;
  Extent extent = {group->rows, READS_ALL & ~READS_PARAMETER, engine_choose(!factorises)};
  Program *program = program_create(evaluator->arena, &group->predict->expression, 1, extent);
  for (int row = 0; row < group->rows; row++) {
    program_put_position(program, &evaluator->environment, row, &group->sites[row]);
    FOR_PORTS(port, program, INPUT_TIME) port->values[row] = group->sites[row].t;
    FOR_PORTS(port, program, INPUT_COLUMN)
    port->values[row] = variable_in_row(&group->variables[port->index], row);
  }
  return program;
}

void evaluator_predict(Evaluator *evaluator, const Group *group, const double *states,
                       double *predictions) {
  Program **kept = &evaluator->predictors[group - evaluator->problem->groups];
  Program *program = *kept = *kept ? *kept : create_predictor(evaluator, group);
  size_t state_count = problem_state_count(evaluator->problem);
  program_load(program, INPUT_PARAMETER, evaluator->values);
  FOR_PORTS(port, program, INPUT_STATE) {
    for (int row = 0; row < group->rows; row++)
      port->values[row] = states[row * state_count + port->index];
  }
  for (int row = 0; program_reads_fields(program) && row < group->rows; row++)
    program_put_fields(program, &evaluator->environment, row, &group->sites[row]);
  program->changed |= READS_STATE | READS_BLOCKS | READS_FIELD;
  program_run(program, group->rows);
  copy_doubles(predictions, program->outputs[0], group->rows);
}

void evaluator_predict_all(Evaluator *evaluator, const double *states, double *predictions) {
  const Problem *problem = evaluator->problem;
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++)
    evaluator_predict(evaluator, group,
                      states + (size_t)group->first * problem_state_count(problem),
                      predictions + group->first);
}

double evaluator_log_likelihood(const Evaluator *evaluator, const Group *group,
                                const double *predictions, double *pointwise, int *bad_row) {
  double arguments[MOST_ARGUMENTS] = {0}, constant = 0, sum = 0;
  *bad_row = -1;
  for (int row = 0; row < group->rows; row++) {
    if (row == 0 || group->noise_varies)
      constant = evaluator_noise(evaluator, group, row, predictions[row], arguments)
                     ? group->noise->log_constant(arguments)
                     : NAN;
    double term =
        constant + group->noise->log_kernel(group->measured[row], predictions[row], arguments);
    if (pointwise) pointwise[row] = term;
    if (!isfinite(term) && *bad_row < 0) *bad_row = row;
    sum += term;
  }
  return sum;
}

void evaluator_derive(const Evaluator *evaluator, const double *states, double *values) {
  const Problem *problem = evaluator->problem;
  for (int k = 0; k < problem->derived_count; k++) {
    const Derived *derived = &problem->derived[k];
    const double *here = derived->has_site && states
                             ? states + (size_t)derived->site_index * problem_state_count(problem)
                             : NULL;
    program_load(evaluator->derived[k].program, INPUT_COLUMN, values);
    values[k] = derived->has_site && !states
                    ? NAN
                    : gauge_read(evaluator->derived[k], &derived->site, here);
  }
}
