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

// Also works out the `at` entries, by variable.
static PetscErrorCode define_variables(const Context *context, const Group *group,
                                       const Cohort *cohort, Scope *scope, double *entries) {
  for (int k = 0; k < group->variable_count; k++) {
    const Variable *variable = &group->variables[k];
    bool is_coordinate = false;
    if (variable->labels) {
      define_label(context, variable, cohort->rows[0], scope);
      continue;
    }
    PetscCall(read_number(scope, variable->formula, variable->name, &entries[k]));
    PetscCall(place_check_name(cohort->experiment->forward, variable->key, &is_coordinate));
    if (!is_coordinate && !group->table)
      return fail_at(variable->key,
                     "'%.100s' is no coordinate of the model, and no role that has labels",
                     variable->name);
    if (!is_coordinate)
      PetscCall(scope_define_input(
          scope, (Symbol){.name = variable->name, .kind = SYMBOL_ROW, .origin = variable->key},
          INPUT_COLUMN, k));
  }
  return 0;
}

static PetscErrorCode read_formulas(const Context *context, const Group *group, Cohort *cohort,
                                    double *entries) {
  Scope *scope = scope_create(context->arena, cohort->experiment->scope);
  const Formula *formula = NULL;
  PetscCall(define_variables(context, group, cohort, scope, entries));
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
                                   const Group *group, const Cohort *cohort,
                                   const double *entries) {
  SCOPED_ARENA(scratch);
  double *others = COPY(scratch, double, entries, group->variable_count);
  bool is_same = !(cohort->prediction->reads & (READS_STATE | READS_GLOBAL));
  for (int k = 1; is_same && k < experiments->count; k++) {
    Cohort other = *cohort;
    other.experiment = &experiments->items[k];
    PetscCall(experiment_blame(other.experiment, read_formulas(context, group, &other, others)));
    is_same = other.prediction == cohort->prediction && other.memory == cohort->memory &&
              same_doubles(entries, others, group->variable_count);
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

// An entry that differs between the cohorts becomes a column.
static void keep_entries(Arena *arena, Group *group, const Cohort *cohort, const double *entries) {
  for (int k = 0; k < group->variable_count; k++) {
    Variable *variable = &group->variables[k];
    if (!variable->formula) continue;
    if (cohort == group->cohorts) variable->value = entries[k];
    if (entries[k] == variable->value) continue;
    double *column =
        variable->column ? (double *)variable->column : NEW(arena, double, group->rows);
    if (!variable->column) fill_doubles(column, variable->value, group->rows);
    for (int r = 0; r < cohort->count; r++) column[cohort->rows[r]] = entries[k];
    variable->column = column;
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
  SCOPED_ARENA(scratch);
  const Variable *named = experiments->section ? group_variable(group, "experiment") : NULL;
  double *entries = NEW(scratch, double, group->variable_count);
  cohort->experiment = named ? &experiments->items[(int)variable_in_row(named, cohort->rows[0])]
                       : needs_no_experiment(experiments, group) ? &experiments->none
                                                                 : experiments->items;
  PetscCall(experiment_blame(cohort->experiment, read_formulas(context, group, cohort, entries)));
  if (!named && cohort->experiment == experiments->items && experiments->count > 1)
    PetscCall(check_common(context, experiments, group, cohort, entries));
  keep_entries(context->arena, group, cohort, entries);
  note_users(context, group, cohort);
  return sensors_place(group, cohort);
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
