#include "models/problem/observations.h"

#include "models/problem/places.h"

#include <math.h>
#include <string.h>

static PetscErrorCode read_columns(Context *context, const char *what, Group *group) {
  SCOPED_ARENA(scratch);
  const Node *file = NULL, *selectors = NULL, *value = NULL;
  PetscCall(node_require(group->node, "file", what, &file));
  PetscCall(node_require(group->node, "columns", what, &selectors));
  PetscCall(node_expect_map(selectors, "columns", NULL));
  PetscCall(node_require(selectors, "value", "`columns`", &value));
  if (selectors->count > MOST_TABLE_COLUMNS)
    return fail_at(selectors, "more columns than the limit of %d", MOST_TABLE_COLUMNS);
  Column *columns = NEW(scratch, Column, selectors->count);
  for (int c = 0; c < selectors->count; c++)
    PetscCall(column_from_node(selectors->keys[c]->text, selectors->items[c], &columns[c]));
  PetscCall(context_read_table(context, file, false, columns, selectors->count, &group->table));
  group->rows = group->table->rows;
  return 0;
}

static PetscErrorCode add_variable(Scope *scope, const Forward *forward, const Node *key,
                                   Variable variable, Group *group) {
  for (int k = 0; k < group->variable_count; k++)
    if (strcmp(group->variables[k].name, variable.name) == 0)
      return fail_at(key, "'%s' is given both as a column and under `at`", variable.name);
  int index = group->variable_count++;
  group->variables[index] = variable;
  bool is_coordinate = false;
  PetscCall(place_check_name(forward, key, &is_coordinate));
  if (is_coordinate) return 0;
  return scope_define_input(scope,
                            (Symbol){.name = variable.name, .kind = SYMBOL_ROW, .origin = key},
                            INPUT_COLUMN, index);
}

static PetscErrorCode read_variables(Scope *scope, const Forward *forward, Group *group) {
  const Node *at = node_get(group->node, "at"), *selectors = node_get(group->node, "columns");
  PetscCall(node_expect_map(at, "at", NULL));
  group->variables = NEW(scope->arena, Variable, selectors->count + (at ? at->count : 0));
  for (int c = 0; c < selectors->count; c++) {
    const Column *column = &group->table->columns[c];
    Variable variable = {column->name, column->header ? column->header : column->name,
                         column->values, 0};
    if (!column->is_measurement) {
      PetscCall(add_variable(scope, forward, selectors->keys[c], variable, group));
      continue;
    }
    group->measured = column->values;
    group->label = column->header ? column->header : group->name;
  }
  for (int k = 0; at && k < at->count; k++) {
    Variable variable = {.name = at->keys[k]->text, .label = at->keys[k]->text};
    PetscCall(read_number(scope, at->items[k], variable.name, &variable.value));
    PetscCall(add_variable(scope, forward, at->keys[k], variable, group));
  }
  return 0;
}

static PetscErrorCode read_sites(Context *context, const Forward *forward, const char *what,
                                 Group *group) {
  const Variable *given[COORDINATES] = {0};
  group->sites = NEW(context->arena, Site, group->rows);
  for (int c = 0; c < COORDINATES; c++) {
    if (!place_has_coordinate(forward, c)) continue;
    const Variable *variable = group->variables, *end = variable + group->variable_count;
    while (variable < end && strcmp(variable->name, COORDINATE_NAMES[c]) != 0) variable++;
    if (variable == end)
      return fail_at(group->node, "%s needs '%s', under `columns` or `at`", what,
                     COORDINATE_NAMES[c]);
    given[c] = variable;
  }
  for (int row = 0, at_fault = 0; row < group->rows; row++) {
    double coordinates[COORDINATES];
    for (int c = 0; c < COORDINATES; c++)
      coordinates[c] = given[c] ? variable_in_row(given[c], row) : 0;
    if (!place_locate(forward, coordinates, &group->sites[row], &at_fault)) continue;
    return given[at_fault] && given[at_fault]->column
               ? fail_in_row(group->table, row, "%s", error_message())
               : fail_at(node_get(group->node, "at"), "%s", error_message());
  }
  return 0;
}

static PetscErrorCode read_predict(Scope *scope, const Forward *forward, const char *what,
                                   Group *group) {
  const Node *predict = node_get(group->node, "predict");
  if (!predict && forward && forward->is_external)
    predict = node_with_text(scope->arena, group->node, "output");
  if (!predict)
    return fail_at(group->node, "%s needs 'predict': a formula for what was measured", what);
  scope->user = BY_PREDICTION;
  return formula_compile(scope, predict, "predict", OF_STATES | SYMBOL_ROW, &group->predict);
}

static PetscErrorCode read_noise(Scope *scope, const char *what, Group *group) {
  const Node *node = NULL;
  Buffer *names = buffer_create(scope->arena);
  Call call;
  int choice = 0;
  for (const Noise *noise = noises; noise->name; noise++) word_offer(names, noise->name);
  PetscCall(node_require(group->node, "noise", what, &node));
  PetscCall(read_call(scope->arena, node, "noise", &call));
  PetscCall(node_choice(call.name, "noise", names->data, &choice));
  const Noise *noise = group->noise = &noises[choice];
  if (call.count != noise->count)
    return fail_at(node, "%s noise is centred on the prediction, and is written %s(%s)",
                   noise->name, noise->name, noise->arguments);
  // The noise sees no state, so the prediction takes the place of the first.
  PetscCall(scope_define_input(scope, (Symbol){.name = "prediction", .kind = SYMBOL_PREDICTION},
                               INPUT_STATE, 0));
  scope->user = BY_NOISE;
  for (int k = 0; k < call.count; k++) {
    PetscCall(formula_compile(scope, call.arguments[k], "noise",
                              OF_PLACE | SYMBOL_ROW | SYMBOL_PREDICTION, &group->arguments[k]));
    group->noise_varies =
        group->noise_varies || (group->arguments[k]->uses & ~(unsigned)OF_PARAMETERS);
  }
  return 0;
}

// Checks what no parameter value can mend.
static PetscErrorCode check_rows(const Forward *forward, const Group *group) {
  SCOPED_ARENA(scratch);
  Environment none = {.mesh = forward ? forward->mesh : NULL};
  Gauge gauge = group_noise_gauge(scratch, group, &none);
  const Noise *noise = group->noise;
  unsigned reads = 0;
  double arguments[MOST_ARGUMENTS];
  for (int k = 0; k < noise->count; k++) reads |= group->arguments[k]->expression->reads;
  bool fixed = !(reads & (READS_UNKNOWNS | READS_STATE));
  for (int row = 0; row < group->rows; row++) {
    if (noise->accepts && !noise->accepts(group->measured[row]))
      return fail_in_row(group->table, row, "the value %g must be %s, for %s noise",
                         group->measured[row], noise->requirement, noise->name);
    if (!fixed || group_noise(group, gauge, row, 0, arguments)) continue;
    if (group->noise_varies)
      return fail_in_row(group->table, row, "the noise's %s must be above 0 in every row",
                         noise->arguments);
    return fail_at(node_get(group->node, "noise"), "the noise's %s must be above 0",
                   noise->arguments);
  }
  return 0;
}

PetscErrorCode group_read(Context *context, const Forward *forward, const Node *key,
                          const Node *node, Group *group) {
  const char *what = arena_format(context->arena, "observation group '%s'", key->text);
  Scope *scope = scope_create(context->arena, context->scope);
  *group = (Group){.name = key->text, .node = node};
  PetscCall(node_expect_map(node, what, "file, columns, at, predict, noise"));
  PetscCall(read_columns(context, what, group));
  PetscCall(read_variables(scope, forward, group));
  PetscCall(read_sites(context, forward, what, group));
  PetscCall(read_predict(scope, forward, what, group));
  PetscCall(read_noise(scope, what, group));
  return check_rows(forward, group);
}

Gauge group_noise_gauge(Arena *arena, const Group *group, const Environment *environment) {
  const Expression *arguments[MOST_ARGUMENTS] = {0};
  for (int k = 0; k < group->noise->count; k++) arguments[k] = group->arguments[k]->expression;
  return gauge_create(arena, environment, arguments, group->noise->count);
}

bool group_noise(const Group *group, Gauge gauge, int row, double prediction,
                 double arguments[MOST_ARGUMENTS]) {
  if (!gauge.program) return true;
  FOR_PORTS(port, gauge.program, INPUT_COLUMN) {
    *port->values = variable_in_row(&group->variables[port->index], row);
    gauge.program->changed |= READS_COLUMN;
  }
  gauge_read(gauge, &group->sites[row], &prediction);
  bool valid = true;
  for (int k = 0; k < group->noise->count; k++) {
    arguments[k] = gauge_value(gauge, k);
    valid = valid && arguments[k] > 0 && isfinite(arguments[k]);
  }
  return valid;
}
