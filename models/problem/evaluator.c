// Evaluates fields, predictions, log likelihoods and derived quantities at one set of values.
#include "models/problem/evaluator.h"

#include "models/problem/correlation.h"
#include "solver/base/numbers.h"

static const Environment *environment_of(const Evaluator *evaluator, const Cohort *cohort) {
  return cohort->experiment->forward
             ? &evaluator->environments[cohort->experiment - evaluator->problem->experiments.items]
             : &evaluator->environment;
}

Evaluator *evaluator_create(Arena *arena, const Problem *problem) {
  Evaluator *evaluator = NEW(arena, Evaluator, 1);
  *evaluator =
      (Evaluator){.arena = arena,
                  .problem = problem,
                  .environment = parameters_environment(
                      arena, problem->parameters, problem->forward ? problem->forward->mesh : NULL),
                  .environments = NEW(arena, Environment, problem->experiments.count),
                  .predictors = NEW(arena, Program *, problem->cohort_count),
                  .noises = NEW(arena, PointEval, problem->cohort_count)};
  evaluator->values = evaluator->environment.parameters;
  for (int k = 0; problem->forward && k < problem->experiments.count; k++) {
    const Forward *forward = problem->experiments.items[k].forward;
    evaluator->environments[k] =
        (Environment){forward->mesh, evaluator->values, evaluator->environment.fields,
                      NEW(arena, double, forward->globals.count), &evaluator->round};
  }
  FOR_GROUPS(group, problem)
  FOR_COHORTS(cohort, group)
  evaluator->noises[cohort->number] =
      cohort_noise_eval(arena, group, cohort, environment_of(evaluator, cohort));
  evaluator_set(evaluator, evaluator->values);
  return evaluator;
}

void evaluator_set(Evaluator *evaluator, const double *values) {
  const Parameters *parameters = evaluator->problem->parameters;
  if (values != evaluator->values) copy_doubles(evaluator->values, values, parameters->dimension);
  parameters_update_fields(parameters, &evaluator->environment);
}

static Program *predictor_of(const Evaluator *evaluator, const Group *group, const Cohort *cohort) {
  const Forward *forward = evaluator->problem->forward;
  Program **kept = &evaluator->predictors[cohort->number];
  if (*kept) return *kept;
  bool factorises = forward && forward->mesh && !forward->timed;
  Extent extent = {cohort->count, READS_ALL & ~READS_PARAMETER,
                   cohort->count > 1 ? engine_choose(!factorises) : NULL};
  Program *program = *kept = program_create(evaluator->arena, &cohort->prediction, 1, extent);
  for (int k = 0; k < cohort->count; k++) {
    int row = cohort->rows[k];
    program_put_position(program, environment_of(evaluator, cohort), k, &group->sites[row]);
    FOR_PORTS(port, program, INPUT_TIME) port->values[k] = group->sites[row].t;
    if (group->table) FOR_PORTS(port, program, INPUT_COLUMN)
    port->values[k] = variable_in_row(&group->variables[port->index], row);
  }
  return program;
}

static void predict(const Evaluator *evaluator, const Group *group, const Cohort *cohort,
                    const double *readings, double *predictions) {
  Program *program = predictor_of(evaluator, group, cohort);
  program_load(program, INPUT_PARAMETER, evaluator->values);
  for (int input = 0; input < cohort->input_count; input++) {
    const int *sensors = cohort->sensors + (size_t)input * cohort->count;
    FOR_PORTS(port, program, cohort->inputs[input]->kind) {
      for (int k = 0; port->index == cohort->inputs[input]->index && k < cohort->count; k++)
        port->values[k] = readings[cohort->experiment->first_reading + sensors[k]];
    }
  }
  for (int k = 0; program_reads_fields(program) && k < cohort->count; k++)
    program_put_fields(program, environment_of(evaluator, cohort), k,
                       &group->sites[cohort->rows[k]]);
  program->changed |= READS_STATE | READS_GLOBAL | READS_BLOCKS | READS_FIELD;
  program_run(program, cohort->count);
  for (int k = 0; k < cohort->count; k++) predictions[cohort->rows[k]] = program->outputs[0][k];
}

const char *evaluator_missing_value(const Evaluator *evaluator, const Group *group, int row) {
  const Cohort *cohort = &group->cohorts[group->cohort_of[row]];
  Program *program = evaluator->predictors[cohort->number];
  if (!program || !cohort->prediction->may_be_missing) return "";
  int count = 1;
  while (cohort->rows[count - 1] != row) count++;
  missing_value_forget();
  program->changed = READS_ALL;
  program_run(program, count);
  program->changed = READS_ALL;
  return missing_value_text();
}

const char *evaluator_missing_noise(const Evaluator *evaluator, const Group *group, int row) {
  PointEval eval = evaluator->noises[group->cohorts[group->cohort_of[row]].number];
  missing_value_forget();
  eval.program->changed = READS_ALL;
  program_run(eval.program, 1);
  return missing_value_text();
}

void evaluator_predict(const Evaluator *evaluator, const double *readings, double *predictions) {
  FOR_GROUPS(group, evaluator->problem)
  FOR_COHORTS(cohort, group)
  predict(evaluator, group, cohort, readings, predictions + group->first);
}

double evaluator_log_likelihood(const Evaluator *evaluator, const Group *group,
                                const double *predictions, double *pointwise, int *bad_row) {
  const Noise *noise = group->noise;
  SeriesCursor cursor = {.group = group, .values = evaluator->values};
  double arguments[MOST_ARGUMENTS] = {0}, constant = 0, sum = 0, before = 0;
  *bad_row = -1;
  // The commonest case is summed at once, since a surrogate's steps spend their time here.
  if (noise == noises && !group->noise_varies && !group->series && !group->sides && !pointwise &&
      evaluator_noise(evaluator, group, 0, 0, arguments)) {
    double all =
        group->rows * noise->log_constant(arguments) -
        squared_distance(group->measured, predictions, 0, group->rows) / square(arguments[0]) / 2;
    if (isfinite(all)) return all;
  }
  for (int k = 0; k < group->rows; k++) {
    int row = group->series ? group->series[k] : k;
    double measured = group->measured[row], term = 0;
    if (k == 0 || group->noise_varies)
      constant = evaluator_noise(evaluator, group, row, predictions[row], arguments)
                     ? noise->log_constant(arguments)
                     : NAN;
    if (group->series) {
      Autoregression step = series_autoregression(&cursor, k);
      double z = noise->residual(measured, predictions[row], arguments);
      term = constant + (noise->stabilise == log ? -log(measured) : 0) -
             square((z - step.share * before) / step.rest) / 2 - step.log_rest;
      before = z;
    } else if (group_side(group, row)) {
      term = isnan(constant) ? NAN
                             : noise_log_beyond(noise, measured, group->sides[row],
                                                predictions[row], arguments);
    } else {
      term = constant + noise->log_kernel(measured, predictions[row], arguments);
    }
    if (pointwise) pointwise[row] = term;
    if (!isfinite(term) && *bad_row < 0) *bad_row = row;
    sum += term;
  }
  return sum;
}

void evaluator_derive(const Evaluator *evaluator, const double *readings, double *values) {
  const Problem *problem = evaluator->problem;
  for (int k = 0; k < problem->derived_count; k++) {
    const Group *derived = &problem->derived[k];
    values[k] = NAN;
    program_load(predictor_of(evaluator, derived, derived->cohorts), INPUT_COLUMN, values);
    if (readings || !derived->cohorts->input_count)
      predict(evaluator, derived, derived->cohorts, readings, &values[k]);
  }
}
