#include "models/problem/definitions.h"
#include "solver/base/numbers.h"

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

PetscErrorCode constants_read(Context *context, const Node *section) {
  PetscCall(define_constant(context, "pi", NULL, M_PI));
  PetscCall(node_expect_map(section, "constants", NULL));
  for (int k = 0; section && k < section->count; k++) {
    const Node *key = section->keys[k];
    double value = 0;
    PetscCall(read_number(context->scope, section->items[k],
                          arena_format(context->arena, "constant '%s'", key->text), &value));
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

static PetscErrorCode sort_rows(Arena *arena, const Table *table, Curve *curve) {
  size_t *order = NEW(arena, size_t, table->rows);
  *curve = (Curve){.count = table->rows,
                   .arguments = NEW(arena, double, table->rows),
                   .values = NEW(arena, double, table->rows)};
  gsl_sort_index(order, table->columns[0].values, 1, table->rows);
  for (int k = 0; k < table->rows; k++) {
    curve->arguments[k] = table->columns[0].values[order[k]];
    curve->values[k] = table->columns[1].values[order[k]];
    if (k > 0 && curve->arguments[k] == curve->arguments[k - 1])
      return fail_in_row(
          table, PetscMax(order[k], order[k - 1]),
          "the argument %.12g is also on line %d, and a table can have only one value there",
          curve->arguments[k], table->lines[PetscMin(order[k], order[k - 1])]);
  }
  return 0;
}

static PetscErrorCode read_table(Context *context, const Node *key, const Node *node) {
  static const char *const names[] = {"argument", "value"};
  const char *what = arena_format(context->arena, "table '%s'", key->text);
  const Node *file = NULL, *selectors = NULL, *selector = NULL;
  const Table *table = NULL;
  Column columns[2];
  PetscCall(node_expect_map(node, what, "file, columns"));
  PetscCall(node_require(node, "file", what, &file));
  PetscCall(node_require(node, "columns", what, &selectors));
  PetscCall(node_expect_map(selectors, "a table's columns", "argument, value"));
  for (int c = 0; c < 2; c++) {
    PetscCall(node_require(selectors, names[c], "`columns`", &selector));
    PetscCall(column_from_node(names[c], selector, &columns[c]));
  }
  PetscCall(context_read_table(context, file, false, columns, 2, &table));
  Curve *curve = NEW(context->arena, Curve, 1);
  PetscCall(sort_rows(context->arena, table, curve));
  if (context->variation.bent_table && strcmp(context->variation.bent_table, key->text) == 0)
    bend(context->arena, curve);
  find_kinks(context->arena, curve);
  return scope_define(
      context->scope,
      (Symbol){.name = key->text, .kind = SYMBOL_TABLE, .origin = key, .curve = curve}, NULL);
}

PetscErrorCode tables_read(Context *context, const Node *section) {
  PetscCall(node_expect_map(section, "tables", NULL));
  for (int k = 0; section && k < section->count; k++)
    PetscCall(read_table(context, section->keys[k], section->items[k]));
  return 0;
}
