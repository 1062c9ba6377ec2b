// Reads the `clock`, `constants` and `tables` sections.
#include "models/problem/definitions.h"
#include "solver/base/numbers.h"

#include "models/input/sources.h"
#include "models/input/tokens.h"
#include "solver/base/index.h"
#include <gsl/gsl_sort_double.h>
#include <math.h>

static PetscErrorCode define_constant(Context *context, const char *name, const Node *origin,
                                      double value) {
  Symbol symbol = {.name = name,
                   .kind = SYMBOL_CONSTANT,
                   .origin = origin,
                   .value = expression_number(context->scope->graph, value)};
  return scope_define(context->scope, symbol, NULL);
}

PetscErrorCode clock_section_read(Context *context, const Node *section) {
  const Node *zero = NULL, *unit = NULL;
  int choice = 0;
  context->scope->clock = &context->clock;
  if (!section) return 0;
  PetscCall(node_expect_map(section, "clock", "zero, unit"));
  PetscCall(node_require(section, "zero", "the clock", &zero));
  PetscCall(node_require(section, "unit", "the clock", &unit));
  PetscCall(node_choice(unit, "unit", CLOCK_UNITS, &choice));
  PetscCall(node_text(zero, "zero", &(const char *){NULL}));
  return clock_set(&context->clock, zero->text, choice) ? fail_at(zero, "%s", error_message()) : 0;
}

static bool is_a_variable(const Context *context, const Node *experiments, const char *name) {
  if (!experiments || experiments->kind != NODE_MAP || context_role(context, name)) return false;
  const Node *file = node_get(experiments, "file");
  for (int k = 0; k < experiments->count; k++) {
    const Node *item = experiments->items[k];
    if (item->kind == NODE_MAP && node_get(item, name) &&
        (!file || file->kind != NODE_SCALAR || strcmp(experiments->keys[k]->text, "columns") == 0))
      return true;
  }
  return false;
}

// Outside an experiment, its default would silently stand for all of them.
static bool is_varied(Context *context, const Node *experiments, const Node *key,
                      const Node *node) {
  SCOPED_ARENA(scratch);
  Script script;
  if (is_a_variable(context, experiments, key->text)) return true;
  if (!experiments || script_read(scratch, &context->clock, node, "", &script)) return false;
  for (const Token *token = script.tokens; token->kind != TOKEN_END; token++) {
    const Symbol *used = token_symbol(context->scope, token);
    if ((used && used->is_varied) ||
        (token->kind == TOKEN_NAME && is_a_variable(context, experiments, token->text)))
      return true;
  }
  return false;
}

PetscErrorCode constants_read(Context *context, const Node *section, const Node *experiments,
                              bool is_early) {
  if (is_early) PetscCall(define_constant(context, "pi", NULL, M_PI));
  PetscCall(node_expect_map(section, "constants", NULL));
  for (int k = 0; section && k < section->count; k++) {
    const Node *key = section->keys[k];
    const Symbol *known = scope_find(context->scope, key->text);
    double value = 0;
    if (known && known->kind == SYMBOL_CONSTANT && known->origin == key) continue;
    if (is_varied(context, experiments, key, section->items[k])) {
      Symbol symbol = {
          .name = key->text, .kind = SYMBOL_CONSTANT, .origin = key, .is_varied = true};
      PetscCall(scope_define(context->scope, symbol, NULL));
      continue;
    }
    PetscErrorCode code =
        read_number(context->scope, section->items[k],
                    arena_format(context->arena, "constant '%s'", key->text), &value);
    if (code && is_early) continue;
    PetscCall(code);
    PetscCall(define_constant(context, key->text, key, value));
  }
  return 0;
}

// Some way beyond each end, the table rises by its own size. Nothing that the data or a derived
// quantity see should change.
static void bend(Arena *arena, Curve *curve) {
  int count = curve->count;
  const double *x = curve->arguments, *y = curve->values;
  double rise = 0, span = count > 1 ? x[count - 1] - x[0] : INFINITY;
  if (isinf(span)) return;
  for (int k = 0; k < count; k++) rise = fmax(rise, fabs(y[k] - y[0]));
  *curve = (Curve){.count = count + 4,
                   .arguments = NEW(arena, double, count + 4),
                   .values = NEW(arena, double, count + 4)};
  copy_doubles(curve->arguments + 2, x, count);
  copy_doubles(curve->values + 2, y, count);
  for (int end = 0; end < 2; end++) {
    int last = end * (count - 1), way = end ? 1 : -1;
    double grace = fmax(0.1 * span, fmin(0.5 * span, fabs(x[last] - x[last - way])));
    for (int k = 1; k <= 2; k++) {
      curve->arguments[last + 2 + way * k] = x[last] + way * k * grace;
      curve->values[last + 2 + way * k] = y[last] + (k - 1) * (rise > 0 ? rise : fabs(y[0]));
    }
  }
}

static void find_kinks(Arena *arena, Curve *curve) {
  double before = 0;
  for (int k = 0; k < curve->count; k++) {
    double slope = operation_call(OP_TABLE_SLOPE, curve, curve->arguments[k], 0);
    if (fabs(slope - before) > 1e-9 * fabs(slope))
      APPEND(arena, curve->kinks, curve->kink_count, curve->arguments[k]);
    before = slope;
  }
}

// The rows of one curve.
typedef struct {
  const Table *table;
  int count, *rows;
} Extract;

static PetscErrorCode sort_rows(Arena *arena, Extract extract, Curve *curve) {
  SCOPED_ARENA(scratch);
  const Table *table = extract.table;
  const double *arguments = table_column(table, "argument")->values,
               *values = table_column(table, "value")->values;
  size_t *order = NEW(scratch, size_t, extract.count);
  *curve = (Curve){.count = extract.count,
                   .arguments = NEW(arena, double, extract.count),
                   .values = NEW(arena, double, extract.count)};
  for (int k = 0; k < extract.count; k++) curve->arguments[k] = arguments[extract.rows[k]];
  gsl_sort_index(order, curve->arguments, 1, extract.count);
  for (int k = 0, before = 0; k < extract.count; before = extract.rows[order[k++]]) {
    int row = extract.rows[order[k]];
    curve->arguments[k] = arguments[row];
    curve->values[k] = values[row];
    if (k > 0 && arguments[row] == arguments[before])
      return fail_in_row(
          table, PetscMax(row, before),
          "the argument %.12g is also on line %d, and a table can have only one value there",
          arguments[row], table->lines[PetscMin(row, before)]);
  }
  return 0;
}

// Sets the curve of the table that is being read, whose reach is the context's last.
static PetscErrorCode make_curve(Context *context, Extract extract, Symbol *symbol) {
  Reach *reach = &context->reaches[context->reach_count - 1];
  Curve *curve = NEW(context->arena, Curve, 1);
  PetscCall(sort_rows(context->arena, extract, curve));
  reach->low = fmax(reach->low, curve->arguments[0]);
  reach->high = fmin(reach->high, curve->arguments[curve->count - 1]);
  if (context->variation.bent_table && strcmp(context->variation.bent_table, reach->name) == 0)
    bend(context->arena, curve);
  find_kinks(context->arena, curve);
  symbol->curve = curve;
  return 0;
}

// By experiment; the last is for rows that belong to all.
static PetscErrorCode split_rows(Arena *arena, const Labels *labels, const Node *named,
                                 const Table *table, Extract *extracts) {
  const Column *column = table_column(table, "experiment");
  int place = labels ? labels->count : 0;
  if (named && column)
    return fail_at(named, "'experiment' is given both as a column and under `at`");
  if (named) PetscCall(node_text(named, "an experiment's name", &(const char *){NULL}));
  if (named && labels_require(labels, named->text, &place))
    return fail_at(named, "%s", error_message());
  for (int row = 0; row < table->rows; row++) {
    if (column && labels_require(labels, column->texts[row], &place))
      return fail_in_row(table, row, "%s", error_message());
    extracts[place].table = table;
    APPEND(arena, extracts[place].rows, extracts[place].count, row);
  }
  return 0;
}

static PetscErrorCode read_table_entry(Context *context, const Node *node, Symbol *symbol) {
  SCOPED_ARENA(scratch);
  const char *what = arena_format(context->arena, "table '%s'", symbol->name);
  const Labels *labels = context_role(context, "experiment");
  const Table *table = NULL;
  if (labels && !labels->is_closed) labels = NULL;
  int count = labels ? labels->count : 0;
  Extract *extracts = NEW(scratch, Extract, count + 1);
  PetscCall(node_expect_map(node, what, labels ? TABLE_KEYS ", at" : TABLE_KEYS));
  PetscCall(node_expect_map(node_get(node, "at"), "a table's `at`", "experiment"));
  PetscCall(node_expect_map(node_get(node, "columns"), "a table's columns",
                            labels ? "argument, value, experiment" : "argument, value"));
  PetscCall(context_read_roles(context, node, what, "argument, value", &table));
  PetscCall(table_refuse_limits(table));
  PetscCall(
      split_rows(scratch, labels, node_get(node_get(node, "at"), "experiment"), table, extracts));
  for (int k = 0; k <= count; k++) {
    if (!extracts[k].count) continue;
    if (k < count ? index_find(labels->scopes[k].scope->index, symbol->name) != NULL
                  : symbol->curve != NULL)
      return fail_at(node, "%s is given twice%s%s", what, k < count ? " for the experiment " : "",
                     k < count ? labels->items[k] : "");
    PetscCall(make_curve(context, extracts[k],
                         k < count ? scope_shadow(labels->scopes[k].scope, *symbol) : symbol));
  }
  return 0;
}

PetscErrorCode tables_read(Context *context, const Node *section) {
  PetscCall(node_expect_map(section, "tables", NULL));
  for (int k = 0; section && k < section->count; k++) {
    const Node *key = section->keys[k], *entries = section->items[k];
    Symbol *symbol = NULL;
    PetscCall(scope_define(
        context->scope, (Symbol){.name = key->text, .kind = SYMBOL_TABLE, .origin = key}, &symbol));
    APPEND(context->arena, context->reaches, context->reach_count,
           (Reach){key->text, -INFINITY, INFINITY});
    if (entries->kind != NODE_LIST || !entries->count)
      PetscCall(read_table_entry(context, entries, symbol));
    for (int entry = 0; entries->kind == NODE_LIST && entry < entries->count; entry++)
      PetscCall(read_table_entry(context, entries->items[entry], symbol));
  }
  return 0;
}
