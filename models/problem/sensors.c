// Gives the model a sensor for each state or measure that a row's prediction reads.
#include "models/problem/sensors.h"

#include "models/forward/measures.h"
#include "models/problem/places.h"

static const Expression *gradient_as_measure(void *context, const Expression *input) {
  Forward *forward = context;
  const Expression *measure = input;
  if (input->kind == INPUT_STATE && input->index >= forward->state_count)
    (void)measure_here(forward, input, &measure);
  return measure;
}

static bool needs_coordinate(const Group *group, const Cohort *cohort, int coordinate) {
  const Forward *forward = cohort->experiment->forward;
  const Expression *prediction = cohort->prediction;
  unsigned reads = prediction->reads | (group->noise_reads & ~(unsigned)READS_STATE);
  if (coordinate == TIME_COORDINATE) return reads & (READS_TIME | READS_STATE | READS_GLOBAL);
  bool is_read = expression_reads(prediction, INPUT_POSITION, coordinate, 1);
  for (int k = 0; k < group->noise_call.count; k++)
    is_read |= expression_reads(cohort->arguments[k], INPUT_POSITION, coordinate, 1);
  return is_read || (reads & (READS_STATE | (READS_PLACE & ~READS_POSITION))) ||
         (measures_open(forward, prediction) & READS_POSITION);
}

static PetscErrorCode fail_in(const Group *group, const Cohort *cohort, int row,
                              const Variable *variable) {
  if (group->table && !(variable && variable->formula))
    (void)fail_in_row(group->table, row, "%s", error_message());
  else
    (void)fail_at(variable ? variable->formula : group->node, "%s", error_message());
  return experiment_blame(cohort->experiment, ERROR_INPUT);
}

static PetscErrorCode locate_rows(Group *group, const Cohort *cohort) {
  const Forward *forward = cohort->experiment->forward;
  const Variable *given[COORDINATES] = {0};
  group->has_places = forward->mesh;
  for (int c = 0; c < COORDINATES; c++) {
    if (!place_has_coordinate(forward, c)) continue;
    given[c] = group_variable(group, place_coordinate_name(forward, c));
    group->has_places &= given[c] || c == TIME_COORDINATE;
    if (!given[c] && needs_coordinate(group, cohort, c))
      return fail_at(group->node, "%s needs '%s', under %s`at`%s", group->what,
                     place_coordinate_name(forward, c), group->table ? "`columns` or " : "",
                     group->node->kind == NODE_MAP ? ""
                                                   : ": write it as {predict: FORMULA, at: {...}}");
  }
  for (int k = 0, at_fault = 0; k < cohort->count; k++) {
    int row = cohort->rows[k];
    double coordinates[COORDINATES] = {[TIME_COORDINATE] = forward->start_time};
    for (int c = 0; c < COORDINATES; c++)
      if (given[c]) coordinates[c] = variable_in_row(given[c], row);
    if (place_locate(forward, coordinates, group->has_places, &group->sites[row], &at_fault))
      return fail_in(group, cohort, row, given[at_fault]);
  }
  return 0;
}

static PetscErrorCode add_sensors(const Group *group, Cohort *cohort) {
  SCOPED_ARENA(scratch);
  Forward *forward = cohort->experiment->forward;
  double *variables = NEW(scratch, double, group->variable_count);
  for (int k = 0; k < cohort->count; k++) {
    int row = cohort->rows[k];
    for (int v = 0; v < group->variable_count; v++)
      variables[v] = variable_in_row(&group->variables[v], row);
    for (int input = 0; input < cohort->input_count; input++) {
      Sensor sensor = {group->sites[row], cohort->inputs[input]};
      if (sensor.input->kind == INPUT_GLOBAL &&
          measure_bind(forward, sensor.input, sensor.site.x, variables, &sensor.input))
        return fail_in(group, cohort, row, NULL);
      cohort->sensors[(size_t)input * cohort->count + k] =
          forward->is_external ? group->first + row : forward->sensor_count;
      APPEND(forward->context->arena, forward->sensors, forward->sensor_count, sensor);
    }
  }
  return 0;
}

PetscErrorCode sensors_place(Group *group, Cohort *cohort) {
  SCOPED_ARENA(scratch);
  Forward *forward = cohort->experiment->forward;
  if (!forward || !forward->type->solve) return 0;
  Arena *arena = forward->context->arena;
  if (forward->mesh)
    cohort->prediction =
        expression_replace(forward->scope->graph, cohort->prediction, gradient_as_measure, forward);
  PetscCall(locate_rows(group, cohort));
  // An outside simulator gives an output for every row, read or not.
  const Expression *read = forward->is_external && group->table
                               ? expression_input(forward->scope->graph, INPUT_STATE, 0)
                               : cohort->prediction;
  Subexpressions subs = subexpressions_of(scratch, &read, 1);
  for (int k = 0; k < subs.count; k++)
    if (subs.items[k]->op == OP_INPUT && subs.items[k]->degree)
      APPEND(arena, cohort->inputs, cohort->input_count, subs.items[k]);
  if (forward->is_external && !group->table && cohort->input_count)
    return fail_at(
        group->node,
        "`output` exists only in an observation's rows; write %s as a formula of parameters",
        group->what);
  cohort->sensors = NEW(arena, int, (size_t)cohort->input_count * cohort->count);
  return add_sensors(group, cohort);
}
