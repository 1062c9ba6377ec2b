// Splits a group's rows by experiment and labels, and compiles the formulas of each cohort.
#include "models/problem/cohorts.h"

#include "models/forward/measures.h"
#include "models/input/text/number.h"
#include "models/problem/places.h"
#include "models/problem/sensors.h"
#include "models/unknowns/declarations.h"
#include "solver/base/index.h"
#include "solver/base/numbers.h"

static void split(Arena *arena, Group *group) {
  SCOPED_ARENA(scratch);
  Index *known = index_create(scratch);
  Buffer *key = buffer_create(scratch);
  group->cohort_of = NEW(arena, int, group->rows);
  for (int row = 0; row < group->rows; row++) {
    buffer_clear(key);
    for (const Variable *v = group->variables; v < group->variables + group->variable_count; v++)
      if (v->labels && v->column) buffer_format(key, "%.0f ", v->column[row]);
    const int *found = index_find(known, key->data);
    int place = group->cohort_of[row] = found ? *found : group->cohort_count;
    if (!found) index_put(known, arena_format(scratch, "%s", key->data), &group->cohort_of[row]);
    if (!found) APPEND(arena, group->cohorts, group->cohort_count, (Cohort){0});
    APPEND(arena, group->cohorts[place].rows, group->cohorts[place].count, row);
  }
}

// A label that is a number may be used as one.
static void define_label(const Context *context, const Variable *variable, int row, Scope *scope) {
  Number number;
  parameters_pick(context->parameters, variable->labels,
                  (LabelScope){scope, (int)variable_in_row(variable, row)});
  Symbol symbol = {.name = variable->name, .kind = SYMBOL_ROW, .origin = variable->key};
  if (!parse_number(variable_text(variable, row), &number) || number.mark == ',' ||
      scope_find(scope, symbol.name))
    return;
  symbol.value = expression_number(scope->graph, number.value);
  scope_shadow(scope, symbol);
}

// An entry that is no number stands for its formula.
static PetscErrorCode define_variable(const Group *group, Cohort *cohort, int k, Scope *scope) {
  const Variable *variable = &group->variables[k];
  const Formula *formula = NULL;
  bool is_coordinate = false;
  if (variable->formula)
    PetscCall(formula_compile(scope, variable->formula, variable->name, OF_PARAMETERS | SYMBOL_ROW,
                              &formula));
  const Expression *entry = cohort->entries[k] = formula ? formula->expression : NULL;
  if (entry && !isfinite(entry->number))
    return fail_at(variable->formula, "%s is not a finite number", variable->name);
  PetscCall(place_check_name(cohort->experiment->forward, variable->key, &is_coordinate));
  if (is_coordinate) return 0;
  if (!group->table)
    return fail_at(variable->key,
                   "'%.100s' is no coordinate of the model, and no role that has labels",
                   variable->name);
  Symbol symbol = {.name = variable->name, .kind = SYMBOL_ROW, .origin = variable->key};
  symbol.value = entry && entry->reads ? entry : expression_input(scope->graph, INPUT_COLUMN, k);
  return scope_define(scope, symbol, NULL);
}

// Labels come first, since they pick the elements that an entry reads.
static PetscErrorCode define_variables(const Context *context, const Group *group, Cohort *cohort,
                                       Scope *scope) {
  cohort->entries = NEW(context->arena, const Expression *, group->variable_count);
  for (int k = 0; k < group->variable_count; k++)
    if (group->variables[k].labels)
      define_label(context, &group->variables[k], cohort->rows[0], scope);
  for (int k = 0; k < group->variable_count; k++)
    if (!group->variables[k].labels) PetscCall(define_variable(group, cohort, k, scope));
  return 0;
}

static PetscErrorCode read_formulas(const Context *context, const Group *group, Cohort *cohort) {
  Scope *scope = scope_create(context->arena, cohort->experiment->scope);
  const Formula *formula = NULL;
  PetscCall(define_variables(context, group, cohort, scope));
  PetscCall(formula_compile(scope, group->predict, group->table ? "predict" : group->what,
                            OF_READINGS | (group->table ? SYMBOL_ROW : SYMBOL_DERIVED | SYMBOL_ROW),
                            &formula));
  cohort->prediction = formula->expression;
  // The noise sees no state, so the prediction takes the place of the first.
  if (group->noise)
    PetscCall(scope_define_input(scope, (Symbol){.name = "prediction", .kind = SYMBOL_PREDICTION},
                                 INPUT_STATE, 0));
  for (int k = 0; k < group->noise_call.count; k++) {
    PetscCall(formula_compile(scope, group->noise_call.arguments[k], "noise",
                              OF_PLACE | SYMBOL_ROW | SYMBOL_PREDICTION, &formula));
    cohort->arguments[k] = formula->expression;
  }
  if (!group->memory) return 0;
  PetscCall(formula_compile(scope, group->memory, "correlation", OF_PARAMETERS, &formula));
  cohort->memory = formula->expression;
  if (!cohort->memory->reads && cohort->memory->number <= 0)
    return fail_at(group->memory, "the correlation's length must be above 0");
  return 0;
}

// Rows that name no experiment must mean the same in all.
static PetscErrorCode check_common(const Context *context, const Experiments *experiments,
                                   const Group *group, const Cohort *cohort) {
  bool is_same = !(cohort->prediction->reads & (READS_STATE | READS_GLOBAL));
  for (int k = 1; is_same && k < experiments->count; k++) {
    Cohort other = *cohort;
    other.experiment = &experiments->items[k];
    PetscCall(experiment_blame(other.experiment, read_formulas(context, group, &other)));
    is_same = other.prediction == cohort->prediction && other.memory == cohort->memory;
    for (int v = 0; v < group->variable_count; v++)
      is_same &= other.entries[v] == cohort->entries[v];
    for (int a = 0; a < MOST_ARGUMENTS; a++) is_same &= other.arguments[a] == cohort->arguments[a];
  }
  return is_same
             ? 0
             : fail_at(group->node,
                       "%s differs between the experiments, so it needs 'experiment', under %s`at`",
                       group->what, group->table ? "`columns` or " : "");
}

// A plain formula of parameters takes each constant's default.
static bool needs_no_experiment(const Experiments *experiments, const Group *group) {
  const Formula *formula = NULL;
  return group->node->kind == NODE_SCALAR &&
         !formula_compile(experiments->none.scope, group->predict, group->what,
                          OF_PARAMETERS | SYMBOL_DERIVED, &formula);
}

typedef struct {
  Expressions *graph;
  const Group *group;
  int row;
} RowBinding;

static const Expression *column_in_row(void *context, const Expression *input) {
  const RowBinding *binding = context;
  return expression_is_input(input, INPUT_COLUMN)
             ? expression_number(
                   binding->graph,
                   variable_in_row(&binding->group->variables[input->index], binding->row))
             : input;
}

// An entry that differs between the rows becomes a column.
static void keep_value(Arena *arena, const Group *group, Variable *variable, int row,
                       double value) {
  if (row == 0) variable->value = value;
  if (!variable->column && value == variable->value) return;
  double *column = variable->column ? (double *)variable->column : NEW(arena, double, group->rows);
  if (!variable->column) fill_doubles(column, variable->value, group->rows);
  column[row] = value;
  variable->column = column;
}

static void keep_entries(const Context *context, Group *group, const Cohort *cohort) {
  Expressions *graph = context->scope->graph;
  for (int k = 0; k < group->variable_count; k++) {
    Variable *variable = &group->variables[k];
    const Expression *entry = cohort->entries[k];
    if (!entry) continue;
    if (entry->reads && !variable->moving)
      variable->moving = NEW(context->arena, const Expression *, group->rows);
    for (const int *row = cohort->rows; row < cohort->rows + cohort->count; row++) {
      const Expression *own = entry;
      if (entry->reads & READS_COLUMN)
        own = expression_replace(graph, entry, column_in_row, &(RowBinding){graph, group, *row});
      if (entry->reads) variable->moving[*row] = own;
      keep_value(context->arena, group, variable, *row,
                 expression_value(own, context->parameters->defaults));
    }
  }
}

static void note_users(const Context *context, Group *group, const Cohort *cohort) {
  parameters_note_users(context->parameters, &cohort->prediction, 1,
                        group->table ? BY_PREDICTION : BY_DERIVED);
  parameters_note_users(context->parameters, cohort->arguments, group->noise_call.count, BY_NOISE);
  parameters_note_users(context->parameters, &cohort->memory, cohort->memory != NULL, BY_NOISE);
  for (int k = 0; k < group->noise_call.count; k++) {
    group->noise_reads |= cohort->arguments[k]->reads;
    group->noise_varies |= (group->noise_reads & ~(unsigned)READS_PARAMETER) ||
                           cohort->arguments[k] != group->cohorts->arguments[k];
  }
}

static PetscErrorCode read_cohort(Context *context, const Experiments *experiments, Group *group,
                                  Cohort *cohort) {
  const Variable *named = experiments->section ? group_variable(group, "experiment") : NULL;
  cohort->experiment = named ? &experiments->items[(int)variable_in_row(named, cohort->rows[0])]
                       : needs_no_experiment(experiments, group) ? &experiments->none
                                                                 : experiments->items;
  PetscCall(experiment_blame(cohort->experiment, read_formulas(context, group, cohort)));
  if (!named && cohort->experiment == experiments->items && experiments->count > 1)
    PetscCall(check_common(context, experiments, group, cohort));
  keep_entries(context, group, cohort);
  note_users(context, group, cohort);
  PetscCall(sensors_place(group, cohort));
  // Again, with the formulas of `at` in the place of the coordinates.
  note_users(context, group, cohort);
  return 0;
}

PetscErrorCode cohorts_read(Context *context, const Experiments *experiments, Group *group,
                            int *count) {
  split(context->arena, group);
  group->sites = NEW(context->arena, Site, group->rows);
  for (Cohort *cohort = group->cohorts; cohort < group->cohorts + group->cohort_count; cohort++) {
    cohort->number = (*count)++;
    PetscCall(read_cohort(context, experiments, group, cohort));
  }
  return 0;
}
