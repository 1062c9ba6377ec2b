// Reads the tables that a problem file names, with their columns and conversions.
#include "models/input/sources.h"

#include "models/input/table/counted_dates.h"
#include "models/input/text/number.h"
#include "solver/field/point_eval.h"

// None may well be a treatment's name, so this is no error.
static void warn_of_missing_labels(Context *context, const Table *table, const Column *column) {
  for (int row = 0; column->is_text && column->texts && row < table->rows; row++)
    if (is_missing_mark(column->texts[row])) {
      warn(&context->warnings,
           "%s:%d: '%s' is taken as a label for '%s' like any other, so all its rows share one",
           table->path, table->lines[row], column->texts[row], column->name);
      return;
    }
}

static PetscErrorCode read_file(Context *context, const Node *file, bool or_in_order,
                                Table *table) {
  const char *name = NULL;
  File content;
  table->clock = &context->clock;
  PetscCall(node_text(file, "a file name", &name));
  if (files_read(context->files, name, MOST_TABLE_BYTES, &content))
    return fail_at(file, "%s", error_message());
  PetscCall(table_read(context->arena, context->files, name, or_in_order, table));
  APPEND(context->arena, context->tables, context->table_count, table);
  for (int c = 0; c < table->column_count; c++)
    warn_of_missing_labels(context, table, &table->columns[c]);
  if (table->commented)
    warn(&context->warnings,
         "%s:%d: this line and %d more look like data, but start with a comment mark and were "
         "skipped",
         table->path, table->commented_line, table->commented - 1);
  if (table->title_line)
    warn(&context->warnings,
         "%s:%d: this line is unlike the rows below it, and was taken for a title", table->path,
         table->title_line);
  if (table->skipped)
    warn(&context->warnings, "%s: skipped %d row%s with a missing value", table->path,
         table->skipped, table->skipped > 1 ? "s" : "");
  return 0;
}

PetscErrorCode context_read_table(Context *context, const Node *file, bool or_in_order,
                                  const Column *columns, int count, const Table **result) {
  Table *table = NEW(context->arena, Table, 1);
  *table = (Table){.column_count = count, .columns = COPY(context->arena, Column, columns, count)};
  *result = table;
  PetscCall(read_file(context, file, or_in_order, table));
  return table_refuse_limits(table);
}

static PetscErrorCode add_column(Arena *arena, const char *role, const Node *selector,
                                 Table *table) {
  if (table->column_count == MOST_TABLE_COLUMNS)
    return fail_at(selector, "more columns than the limit of %d", MOST_TABLE_COLUMNS);
  APPEND(arena, table->columns, table->column_count, (Column){0});
  PetscCall(column_from_node(role, selector, &table->columns[table->column_count - 1]));
  table->columns[table->column_count - 1].is_text = !role;
  return 0;
}

static PetscErrorCode find_selector(const Node *node, const Node **selector) {
  *selector = node;
  if (node->kind == NODE_MAP)
    PetscCall(node_expect_map(node, "a column", "column, format, convert"));
  if (node->kind == NODE_MAP)
    PetscCall(node_require(node, "column", "a column in its long form", selector));
  return node_length(*selector) ? 0 : fail_at(node, "a column needs a header or a number");
}

static PetscErrorCode read_columns(Context *context, const Node *roles, Table *table) {
  const Node *selector = NULL;
  for (int c = 0; c < roles->count; c++) {
    PetscCall(find_selector(roles->items[c], &selector));
    PetscCall(add_column(context->arena, roles->keys[c]->text, node_item(selector, 0), table));
    Column *column = &table->columns[c];
    const Node *format =
        roles->items[c]->kind == NODE_MAP ? node_get(roles->items[c], "format") : NULL;
    column->is_text = context_role(context, column->name);
    column->is_converted =
        roles->items[c]->kind == NODE_MAP && node_get(roles->items[c], "convert");
    if (format) PetscCall(node_text(format, "format", &column->format));
    if (column->is_text && roles->items[c]->kind == NODE_MAP && roles->items[c]->count > 1)
      return fail_at(roles->items[c], "'%s' holds labels, which take no `format` or `convert`",
                     column->name);
  }
  for (int c = 0; c < roles->count; c++) {
    PetscCall(find_selector(roles->items[c], &selector));
    table->columns[c].first_joined = table->column_count;
    table->columns[c].joined_count = node_length(selector) - 1;
    for (int k = 1; k < node_length(selector); k++)
      PetscCall(add_column(context->arena, NULL, node_item(selector, k), table));
  }
  return 0;
}

static PetscErrorCode require_texts(const Node *list, const char *what) {
  if (list && !node_length(list)) return fail_at(list, "%s is needed here", what);
  for (int k = 0; k < node_length(list); k++)
    PetscCall(node_text(node_item(list, k), what, &(const char *){NULL}));
  return 0;
}

static PetscErrorCode read_choice_of_rows(Context *context, const Node *owner, Table *table) {
  const Node *where = node_get(owner, "where"), *lines = node_get(owner, "lines");
  PetscCall(node_expect_map(where, "where", NULL));
  for (int k = 0; where && k < where->count; k++) {
    PetscCall(require_texts(where->items[k], "a value"));
    PetscCall(add_column(context->arena, NULL, where->keys[k], table));
    table->columns[table->column_count - 1].wanted = where->items[k];
  }
  PetscCall(
      require_texts(table->missing = node_get(owner, "missing"), "a code for a missing value"));
  if (!lines) return 0;
  if (lines->kind != NODE_LIST || lines->count != 2)
    return fail_at(lines, "lines must be [FIRST, LAST], counted from 1");
  PetscCall(read_integer(context->scope, lines->items[0], "the first line", 1, INT_MAX / 2,
                         &table->first_line));
  return read_integer(context->scope, lines->items[1], "the last line", table->first_line,
                      INT_MAX / 2, &table->last_line);
}

// A limit changes its side where the formula falls.
static PetscErrorCode convert(const Context *context, const Node *node, const Table *table,
                              const Column *column) {
  SCOPED_ARENA(scratch);
  Scope *scope = scope_create(context->arena, context->scope);
  const Formula *formula = NULL;
  scope_shadow(scope, (Symbol){.name = "value",
                               .kind = SYMBOL_ROW,
                               .value = expression_input(scope->graph, INPUT_STATE, 0)});
  PetscCall(formula_compile(scope, node, "convert", OF_CONSTANTS | SYMBOL_ROW, &formula));
  if (!formula->expression->reads)
    return fail_at(node, "convert must be a formula in `value`, such as value / 1000");
  Environment none = {0};
  PointEval eval = point_eval_create(scratch, &none, &formula->expression, 1);
  for (int row = 0; row < table->rows; row++) {
    double value = column->values[row],
           converted = column->values[row] = point_eval(eval, &(Site){0}, &value);
    if (!isfinite(converted))
      return fail_in_row(table, row, "`convert` gives no finite number for '%s' = %g", column->name,
                         value);
    if (!column->sides || !column->sides[row]) continue;
    double beyond = point_eval(
        eval, &(Site){0},
        &(double){value + column->sides[row] * (value != 0 ? 1e-6 * fabs(value) : 1e-9)});
    if (!(fabs(beyond - converted) > 0))
      return fail_in_row(table, row, "`convert` neither rises nor falls at the limit %g", value);
    column->sides[row] = beyond > converted ? 1 : -1;
  }
  return 0;
}

PetscErrorCode context_read_roles(Context *context, const Node *owner, const char *what,
                                  const char *needed, const Table **result) {
  SCOPED_ARENA(scratch);
  const Node *file = NULL, *roles = NULL;
  Table *table = NEW(context->arena, Table, 1);
  *result = table;
  PetscCall(node_require(owner, "file", what, &file));
  PetscCall(node_require(owner, "columns", what, &roles));
  PetscCall(node_expect_map(roles, "columns", NULL));
  for (size_t length = 0; *needed; needed += length + strspn(needed + length, ", "))
    PetscCall(node_require(roles, arena_substring(scratch, needed, length = strcspn(needed, ",")),
                           "`columns`", &(const Node *){NULL}));
  PetscCall(read_columns(context, roles, table));
  PetscCall(read_choice_of_rows(context, owner, table));
  PetscCall(read_file(context, file, false, table));
  for (int c = 0; c < roles->count; c++) {
    const Node *formula =
        roles->items[c]->kind == NODE_MAP ? node_get(roles->items[c], "convert") : NULL;
    PetscCall(formula ? convert(context, formula, table, &table->columns[c])
                      : refuse_counted_dates(table, &table->columns[c]));
  }
  return 0;
}
