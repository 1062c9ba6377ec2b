// Gives the model a sensor for each state or measure that a row's prediction reads.
#include "models/problem/sensors.h"

#include "models/forward/measures.h"
#include "models/problem/places.h"
#include "solver/base/numbers.h"

// How a cohort's rows are placed.
typedef struct {
  Forward *forward;
  const Variable *given[COORDINATES];
  const Expression *moving[COORDINATES]; // those of its entries under `at` that are no numbers
  bool moves_in_space;
} Placing;

// Where the place moves, all that varies in space is read as `value_at` reads it.
static const Expression *local_as_measure(void *context, const Expression *input) {
  const Placing *placing = context;
  const Expression *measure = input;
  bool is_local = input->reads & (READS_STATE | (READS_PLACE & ~READS_POSITION));
  if (input->op == OP_INPUT && is_local && placing->moves_in_space)
    (void)measure_here(placing->forward, input, &measure);
  return measure;
}

static bool reads_gradient(const Forward *forward, const Expression *formula) {
  return formula && forward->input_count > forward->state_count &&
         formula->states >> (unsigned)forward->state_count;
}

// Whether one operand reads a gradient, and another varies in place.
static bool joins_gradient_and_place(const Forward *forward, const Expression *node) {
  for (int k = 0; k < MOST_OPERANDS * MOST_OPERANDS; k++) {
    const Expression *one = node->operands[k / MOST_OPERANDS],
                     *other = node->operands[k % MOST_OPERANDS];
    if (one != other && other && reads_gradient(forward, one) && (other->reads & READS_PLACE))
      return true;
  }
  return false;
}

// A gradient jumps between materials. So the model evaluates it together with the coefficients
// around it, from one side. The rest stays in the prediction, where changing it needs no solve.
static const Expression *gradients_as_measures(Forward *forward, const Expression *prediction) {
  SCOPED_ARENA(scratch);
  if (!reads_gradient(forward, prediction)) return prediction;
  Subexpressions subs = subexpressions_of(scratch, &prediction, 1);
  const Expression **results = NEW(scratch, const Expression *, subs.count);
  bool *is_wanted = NEW(scratch, bool, subs.count);
  is_wanted[subexpression_place(subs, prediction)] = true;
  for (int p = subs.count - 1; p >= 0; p--) {
    const Expression *node = subs.items[p];
    if (!is_wanted[p]) continue;
    if (!reads_gradient(forward, node))
      results[p] = node;
    else if (node->op == OP_INPUT || (!(node->reads & (READS_COLUMN | READS_GLOBAL)) &&
                                      joins_gradient_and_place(forward, node)))
      (void)measure_here(forward, node, &results[p]);
    for (int k = 0; !results[p] && k < MOST_OPERANDS; k++) is_wanted[subs.operands[p][k]] = true;
  }
  for (int p = 0; p < subs.count; p++) {
    const Expression *operands[MOST_OPERANDS] = {0};
    if (!is_wanted[p] || results[p]) continue;
    for (int k = 0; k < MOST_OPERANDS && subs.items[p]->operands[k]; k++)
      operands[k] = results[subs.operands[p][k]];
    results[p] = expression_rebuild(forward->scope->graph, subs.items[p], operands);
  }
  return results[subexpression_place(subs, prediction)];
}

static const Expression *entry_for_coordinate(void *context, const Expression *input) {
  const Placing *placing = context;
  const Expression *entry = input->kind == INPUT_POSITION ? placing->moving[input->index]
                            : input->kind == INPUT_TIME   ? placing->moving[TIME_COORDINATE]
                                                          : NULL;
  return entry ? entry : input;
}

static bool needs_coordinate(const Group *group, const Cohort *cohort, int coordinate) {
  const Forward *forward = cohort->experiment->forward;
  const Expression *prediction = cohort->prediction;
  unsigned reads = prediction->reads | (group->noise_reads & ~(unsigned)READS_STATE);
  if (coordinate == TIME_COORDINATE)
    return (reads & READS_TIME) || measures_need_states(forward, prediction);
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

static PetscErrorCode find_coordinates(Group *group, const Cohort *cohort, Placing *placing) {
  const Forward *forward = placing->forward;
  group->has_places = forward->mesh;
  for (int c = 0; c < COORDINATES; c++) {
    if (!place_has_coordinate(forward, c)) continue;
    const Variable *given = placing->given[c] =
        group_variable(group, place_coordinate_name(forward, c));
    const Expression *entry = given ? cohort->entries[given - group->variables] : NULL;
    group->has_places &= given || c == TIME_COORDINATE;
    if (!given && needs_coordinate(group, cohort, c))
      return fail_at(group->node, "%s needs '%s', under %s`at`%s", group->what,
                     place_coordinate_name(forward, c), group->table ? "`columns` or " : "",
                     group->node->kind == NODE_MAP ? ""
                                                   : ": write it as {predict: FORMULA, at: {...}}");
    placing->moving[c] = entry && entry->reads ? entry : NULL;
    placing->moves_in_space |= placing->moving[c] && c != TIME_COORDINATE;
  }
  return 0;
}

// A coordinate that moves, or whose axis does, is checked at each solve. Until then the nearest one
// within the model stands in for it.
static double provisional(const Placing *placing, int c, double coordinate) {
  const Forward *forward = placing->forward;
  if (c == TIME_COORDINATE)
    return placing->moving[c] && !(coordinate >= forward->start_time && isfinite(coordinate))
               ? forward->start_time
               : coordinate;
  return placing->moving[c] || (forward->moving_box && forward->moving_box->axes[c].count)
             ? clamp(coordinate, forward->mesh->low[c], forward->mesh->high[c])
             : coordinate;
}

static PetscErrorCode locate_rows(Group *group, const Cohort *cohort, const Placing *placing) {
  const Forward *forward = placing->forward;
  for (int k = 0, at_fault = 0; k < cohort->count; k++) {
    int row = cohort->rows[k];
    double given[COORDINATES] = {[TIME_COORDINATE] = forward->start_time}, inside[COORDINATES];
    for (int c = 0; c < COORDINATES; c++) {
      if (placing->given[c]) given[c] = variable_in_row(placing->given[c], row);
      inside[c] = provisional(placing, c, given[c]);
    }
    // Being within the bounds of a mesh does not put a place in one of its cells.
    if (place_locate(forward, inside, group->has_places, &group->sites[row], &at_fault) &&
        !(placing->moves_in_space && !forward->mesh->is_box && at_fault != TIME_COORDINATE))
      return fail_in(group, cohort, row, placing->given[at_fault]);
    if (forward->moving_box) copy_doubles(group->sites[row].x, given, AXES);
  }
  return 0;
}

static PetscErrorCode follow_entries(const Group *group, Cohort *cohort, Placing *placing) {
  Expressions *graph = placing->forward->scope->graph;
  if (placing->forward->mesh)
    cohort->prediction = expression_replace(graph, cohort->prediction, local_as_measure, placing);
  if (!placing->moves_in_space && !placing->moving[TIME_COORDINATE]) return 0;
  cohort->prediction = expression_replace(graph, cohort->prediction, entry_for_coordinate, placing);
  for (int k = 0; k < group->noise_call.count; k++) {
    if (placing->moves_in_space && (cohort->arguments[k]->reads & READS_PLACE & ~READS_POSITION))
      return fail_at(node_get(group->node, "noise"),
                     "where `at` moves the place, the noise cannot use a field or a mesh's region");
    cohort->arguments[k] =
        expression_replace(graph, cohort->arguments[k], entry_for_coordinate, placing);
  }
  return 0;
}

// Before its sensors are added. NULL if it needs no locating again.
static const MovingRow *add_moving_row(const Group *group, const Cohort *cohort,
                                       const Placing *placing, int row) {
  Forward *forward = placing->forward;
  const Site *site = &group->sites[row];
  if (!cohort->input_count || !(placing->moves_in_space || placing->moving[TIME_COORDINATE] ||
                                (forward->moving_box && group->has_places)))
    return NULL;
  MovingRow moving = {.is_in_space = group->has_places,
                      .first_sensor = forward->sensor_count,
                      .sensor_count = cohort->input_count,
                      .what = group->what,
                      .path = group->table ? group->table->path : NULL,
                      .line = group->table ? group->table->lines[row] : 0};
  for (int c = 0; c < COORDINATES; c++)
    moving.at[c] = placing->moving[c]
                       ? placing->given[c]->moving[row]
                       : expression_number(forward->scope->graph, c < AXES ? site->x[c] : site->t);
  APPEND(forward->context->arena, forward->moving_rows, forward->moving_row_count, moving);
  return &forward->moving_rows[forward->moving_row_count - 1];
}

static void note_mode(Forward *forward, const Sensor *sensor, const Group *group, int row) {
  Arena *arena = forward->context->arena;
  if (!sensor_reads_mode(sensor, forward->globals)) return;
  int mode = (int)forward->globals.items[sensor->input->index].formula.value->number;
  if (mode <= forward->highest_mode) return;
  forward->highest_mode = mode;
  forward->highest_mode_origin =
      group->table ? arena_format(arena, "%s:%d", group->table->path, group->table->lines[row])
                   : node_place(arena, group->node);
}

static PetscErrorCode add_sensors(const Group *group, Cohort *cohort, const Placing *placing) {
  SCOPED_ARENA(scratch);
  Forward *forward = placing->forward;
  double *variables = NEW(scratch, double, group->variable_count);
  for (int k = 0; k < cohort->count; k++) {
    int row = cohort->rows[k];
    const MovingRow *moving = add_moving_row(group, cohort, placing, row);
    RowValues values = {group->sites[row].x, variables, moving ? moving->at : NULL};
    for (int v = 0; v < group->variable_count; v++)
      variables[v] = variable_in_row(&group->variables[v], row);
    for (int input = 0; input < cohort->input_count; input++) {
      Sensor sensor = {group->sites[row], cohort->inputs[input]};
      if (sensor.input->kind == INPUT_GLOBAL &&
          measure_bind(forward, sensor.input, values, &sensor.input))
        return fail_in(group, cohort, row, NULL);
      note_mode(forward, &sensor, group, row);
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
  if (forward->mesh) cohort->prediction = gradients_as_measures(forward, cohort->prediction);
  Placing placing = {.forward = forward};
  PetscCall(find_coordinates(group, cohort, &placing));
  PetscCall(locate_rows(group, cohort, &placing));
  PetscCall(follow_entries(group, cohort, &placing));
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
  return add_sensors(group, cohort, &placing);
}
