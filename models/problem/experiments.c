// Reads the experiments' names and variables, and the model once for each.
#include "models/problem/experiments.h"

#include "models/input/named.h"
#include "models/input/sources.h"
#include "models/input/text/number.h"
#include "solver/base/index.h"

PetscErrorCode experiment_blame(const Experiment *experiment, PetscErrorCode code) {
  if (code == ERROR_INPUT && experiment->name)
    error_record("%s (in experiment '%s')", error_message(), experiment->name);
  return code;
}

static void hold(Labels *labels, Scope *scope, int label) {
  APPEND(labels->arena, labels->scopes, labels->scope_count, (LabelScope){scope, label});
}

static void add(Context *context, Experiments *experiments, const char *name, const Node *node) {
  Scope *scope = scope_create(context->arena, context->scope);
  scope->is_home = true;
  if (name) hold(context_role(context, "experiment"), scope, experiments->count);
  APPEND(context->arena, experiments->items, experiments->count,
         (Experiment){name, node, scope, NULL, 0});
}

static PetscErrorCode add_named(Context *context, Experiments *experiments, const char *name,
                                const Node *node) {
  int place = 0;
  PetscCall(labels_admit(context_role(context, "experiment"), name, &place));
  if (place < experiments->count) return fail_input("the experiment '%s' is listed twice", name);
  add(context, experiments, name, node);
  return 0;
}

static PetscErrorCode declare_from_table(Context *context, Experiments *experiments) {
  const Node *section = experiments->section;
  PetscCall(node_expect_map(section, "a table of experiments", TABLE_KEYS));
  PetscCall(
      context_read_roles(context, section, "`experiments`", "experiment", &experiments->table));
  const Table *table = experiments->table;
  PetscCall(table_refuse_limits(table));
  const Column *names = table_column(table, "experiment");
  for (int row = 0; row < table->rows; row++)
    if (add_named(context, experiments, names->texts[row], NULL))
      return fail_in_row(table, row, "%s", error_message());
  return 0;
}

static PetscErrorCode declare_listed(Context *context, Experiments *experiments) {
  const Node *section = experiments->section;
  if (section->kind == NODE_SCALAR || !section->count)
    return fail_at(
        section,
        "experiments must be {NAME: {VARIABLE: FORMULA}}, a list of names, or {file, columns}");
  for (int k = 0; k < section->count; k++) {
    const Node *key = section->kind == NODE_MAP ? section->keys[k] : section->items[k],
               *node = section->kind == NODE_MAP && section->items[k]->kind != NODE_NULL
                           ? section->items[k]
                           : NULL;
    const char *name = NULL;
    PetscCall(node_text(key, "an experiment's name", &name));
    PetscCall(node_expect_map(node, "an experiment", NULL));
    if (add_named(context, experiments, name, node)) return fail_at(key, "%s", error_message());
  }
  return 0;
}

PetscErrorCode experiments_declare(Context *context, const Node *section,
                                   Experiments *experiments) {
  *experiments = (Experiments){.none.scope = context->scope, .section = section};
  if (!section) {
    add(context, experiments, NULL, NULL);
    return 0;
  }
  Labels *labels = context_add_role(context, "experiment");
  const Node *file = section->kind == NODE_MAP ? node_get(section, "file") : NULL;
  PetscCall((file && file->kind == NODE_SCALAR ? declare_from_table : declare_listed)(context,
                                                                                      experiments));
  labels->is_closed = true;
  return 0;
}

// Only a constant can be given another value.
static PetscErrorCode check_name(const Scope *around, const Symbol *variable) {
  const Symbol *taken = scope_find(around, variable->name);
  return taken && taken->kind == SYMBOL_CONSTANT && taken->origin
             ? 0
             : scope_check_name(around, variable);
}

// A variable is a named formula of its experiment, and so is read only where it is used.
static PetscErrorCode define_variable(Context *context, Scope *scope, const Node *key,
                                      const Node *value) {
  Labels *labels = context_role(context, key->text);
  const char *label = NULL;
  int place = 0;
  if (!labels) {
    PetscCall(check_name(context->scope,
                         &(Symbol){.name = key->text, .kind = SYMBOL_FORMULA, .origin = key}));
    const Symbol *own = index_find(scope->index, key->text);
    if (own && own->kind == SYMBOL_TABLE) return fail_at(key, "'%s' is a table's name", key->text);
    return named_formula_shadow(scope, key, value,
                                arena_format(context->arena, "the variable '%s'", key->text));
  }
  if (strcmp(key->text, "experiment") == 0) return 0;
  PetscCall(node_text(value, "a label", &label));
  if (labels_admit(labels, label, &place)) return fail_at(value, "%s", error_message());
  hold(labels, scope, place);
  return 0;
}

static PetscErrorCode define_variables(Context *context, const Experiments *experiments, int row) {
  const Table *table = experiments->table;
  const Experiment *experiment = &experiments->items[row];
  const Node *keys = table ? node_get(experiments->section, "columns") : experiment->node;
  for (int k = 0; keys && k < keys->count; k++) {
    const Node *value = keys->items[k];
    if (table) {
      const Column *column = &table->columns[k];
      Node cell = {.kind = NODE_SCALAR,
                   .source = table->path,
                   .line = table->lines[row],
                   .text = column->is_text ? column->texts[row]
                                           : arena_format(context->arena, "%s",
                                                          exact_digits(column->values[row]).text)};
      value = COPY(context->arena, Node, &cell, 1);
    }
    PetscCall(define_variable(context, experiment->scope, keys->keys[k], value));
  }
  return 0;
}

// Defaults, and constants that are worked out from variables, are read anew in each experiment.
static PetscErrorCode follow_constants(Context *context, const Node *constants, Scope *scope) {
  for (int k = 0; constants && k < constants->count; k++) {
    const Node *key = constants->keys[k];
    if (!scope_find(scope, key->text)->is_varied) continue;
    scope_find(scope, key->text)->is_read = true;
    PetscCall(named_formula_shadow(scope, key, constants->items[k],
                                   arena_format(context->arena, "constant '%s'", key->text)));
    scope_find(scope, key->text)->gives_way = true;
  }
  return 0;
}

static const LabelScope *latest_scope(const Labels *labels, const Scope *scope) {
  const LabelScope *holder = labels->scope_count ? &labels->scopes[labels->scope_count - 1] : NULL;
  return holder && holder->scope == scope && strcmp(labels->role, "experiment") != 0 ? holder
                                                                                     : NULL;
}

static void note_meetings(const Context *context, const Scope *scope) {
  for (int a = 0; a < context->role_count; a++)
    for (int b = 0; b < context->role_count; b++) {
      const LabelScope *own = latest_scope(context->roles[a], scope),
                       *other = latest_scope(context->roles[b], scope);
      if (own && other && a != b)
        labels_pair(context->roles[a], own->label, context->roles[b], other->label);
    }
}

PetscErrorCode experiments_define(Context *context, const Node *constants,
                                  Experiments *experiments) {
  for (int k = 0; k < experiments->count; k++) {
    PetscCall(define_variables(context, experiments, k));
    note_meetings(context, experiments->items[k].scope);
    PetscCall(follow_constants(context, constants, experiments->items[k].scope));
  }
  return 0;
}

static PetscErrorCode read_one_model(Context *context, const Node *model,
                                     const Forward *shared_from, Experiment *experiment) {
  Scope *around = context->scope;
  for (int k = 0; k < experiment->scope->count; k++)
    if (experiment->scope->symbols[k]->definition)
      PetscCall(check_name(around, experiment->scope->symbols[k]));
  context->scope = experiment->scope;
  PetscErrorCode code = forward_read(context, model, shared_from, &experiment->forward);
  context->scope = around;
  return experiment_blame(experiment, code);
}

PetscErrorCode experiments_read_model(Context *context, const Node *model,
                                      Experiments *experiments) {
  const Forward *coarser = context->variation.coarser;
  for (int k = 0; k < experiments->count; k++) {
    Experiment *experiment = &experiments->items[k];
    PetscCall(read_one_model(context, model, k ? experiments->items->forward : NULL, experiment));
    const Forward *forward = experiment->forward;
    if (forward && experiments->section && (forward->is_external || !forward->type->solve))
      return fail_at(experiments->section,
                     "`experiments` need a model of type pde or ode, or none. With a %s model, "
                     "tell them apart by a column",
                     forward->type->name);
    if (k && forward) experiment[-1].forward->next = forward;
    if (coarser) context->variation.coarser = context->variation.coarser->next;
  }
  context->variation.coarser = coarser;
  return 0;
}

// A misspelt variable would leave the default in force.
static void warn_of_unused(Context *context, const Experiments *experiments) {
  SCOPED_ARENA(scratch);
  Index *met = index_create(scratch);
  for (int is_read = 1; is_read >= 0; is_read--) FOR_EXPERIMENTS(experiment, experiments)
  for (int k = 0; k < experiment->scope->count; k++) {
    Symbol *symbol = experiment->scope->symbols[k];
    if (!symbol->definition || symbol->gives_way || symbol->is_read != is_read ||
        index_find(met, symbol->name))
      continue;
    index_put(met, symbol->name, symbol);
    Suggestion suggestion = {.wrong = symbol->name};
    if (!is_read && !scope_find(context->scope, symbol->name))
      scope_suggest(context->scope, &suggestion);
    if (!is_read)
      warn(&context->warnings, "%s: no formula uses the experiments' variable '%s'%s",
           node_place(scratch, symbol->origin), symbol->name, suggestion_hint(&suggestion));
  }
}

PetscErrorCode experiments_finish(Context *context, Experiments *experiments) {
  FOR_EXPERIMENTS(experiment, experiments) {
    if (!experiment->forward) continue;
    PetscCall(experiment_blame(experiment, forward_finish(experiment->forward)));
    experiment->first_reading = experiments->reading_count;
    experiments->reading_count += experiment->forward->sensor_count;
  }
  FOR_EXPERIMENTS(experiment, experiments) {
    if (experiments->reading_count && experiment->forward && !experiment->forward->sensor_count)
      warn(&context->warnings,
           "nothing reads the model in the experiment '%s', so it is not solved", experiment->name);
  }
  warn_of_unused(context, experiments);
  return 0;
}
