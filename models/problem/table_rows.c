// Arranges a table's rows as a grid, which must have one row for each combination of arguments.
#include "models/problem/table_rows.h"

#include "models/input/sources.h"
#include "solver/base/numbers.h"

static const char *const ROLES[MOST_TABLE_ARGUMENTS] = {"argument", "second argument",
                                                        "third argument"};

// A list of columns also serves for a date and a time that stand apart, which need a clock.
static bool reads_as_dates(Context *context, const Node *entry, const char *what,
                           const Table **table) {
  if (!context->clock.is_set) return false;
  Context before = *context;
  if (!context_read_roles(context, entry, what, "argument, value", table)) return true;
  *context = before;
  return false;
}

PetscErrorCode table_rows_read(Context *context, const Node *entry, const char *what,
                               const Table **table) {
  const Node *columns = node_get(entry, "columns"), *list = node_get(columns, "argument");
  if (list && list->kind == NODE_LIST && list->count > 1) {
    if (list->count > MOST_TABLE_ARGUMENTS && context->clock.is_set)
      return context_read_roles(context, entry, what, "argument, value", table);
    if (reads_as_dates(context, entry, what, table)) return 0;
    if (list->count > MOST_TABLE_ARGUMENTS)
      return fail_at(list, "a table has at most %d arguments", MOST_TABLE_ARGUMENTS);
    for (int k = 0; k < list->count; k++)
      columns = node_with(context->arena, columns, ROLES[k], list->items[k]);
    entry = node_with(context->arena, entry, "columns", columns);
  }
  return context_read_roles(context, entry, what, "argument, value", table);
}

typedef struct {
  int rank;
  const double *columns[MOST_TABLE_ARGUMENTS];
} Arguments;

// In the order of a grid's values.
static int compare_arguments(const Arguments *arguments, int a, int b) {
  int order = 0;
  for (int axis = arguments->rank - 1; axis >= 0 && !order; axis--)
    order = compare_doubles(&arguments->columns[axis][a], &arguments->columns[axis][b]);
  return order;
}

static int compare_rows(const void *first, const void *second, void *arguments) {
  int a = *(const int *)first, b = *(const int *)second, order = compare_arguments(arguments, a, b);
  return order ? order : a - b;
}

static Knots distinct_values(Arena *arena, TableRows chosen, const double *column) {
  SCOPED_ARENA(scratch);
  double *sorted = NEW(scratch, double, chosen.count);
  int count = 0;
  for (int k = 0; k < chosen.count; k++) sorted[k] = column[chosen.rows[k]];
  qsort(sorted, chosen.count, sizeof *sorted, compare_doubles);
  for (int k = 0; k < chosen.count; k++)
    if (!count || sorted[k] != sorted[count - 1]) sorted[count++] = sorted[k];
  return (Knots){.count = count, .knots = COPY(arena, double, sorted, count)};
}

static void point_at(const LookupTable *grid, int place, double point[MOST_TABLE_ARGUMENTS]) {
  for (int axis = 0; axis < grid->rank; place /= grid->axes[axis++].count)
    point[axis] = grid->axes[axis].knots[place % grid->axes[axis].count];
}

static bool is_at(const Arguments *arguments, int row, const double *point) {
  for (int axis = 0; axis < arguments->rank; axis++)
    if (arguments->columns[axis][row] != point[axis]) return false;
  return true;
}

static const char *list_text(Arena *arena, const double *numbers, int count, const char *between) {
  Buffer *text = buffer_create(arena);
  for (int k = 0; k < count; k++) buffer_format(text, "%s%.12g", k ? between : "", numbers[k]);
  return text->data;
}

static PetscErrorCode refuse_repeats(TableRows sorted, const Arguments *arguments) {
  SCOPED_ARENA(scratch);
  for (int k = 1; k < sorted.count; k++) {
    int row = sorted.rows[k], before = sorted.rows[k - 1], rank = arguments->rank;
    double point[MOST_TABLE_ARGUMENTS] = {0};
    if (compare_arguments(arguments, before, row)) continue;
    for (int axis = 0; axis < rank; axis++) point[axis] = arguments->columns[axis][row];
    return fail_in_row(
        sorted.table, row,
        "the argument%s%s%s also on line %d, and a table can have only one value there",
        rank > 1 ? "s (" : " ", list_text(scratch, point, rank, ", "), rank > 1 ? ") are" : " is",
        sorted.table->lines[before]);
  }
  return 0;
}

// Names the first point that has no row, at the line of a row beside it.
static PetscErrorCode fail_incomplete(TableRows sorted, const Arguments *arguments,
                                      const LookupTable *grid) {
  SCOPED_ARENA(scratch);
  double point[MOST_TABLE_ARGUMENTS] = {0}, counts[MOST_TABLE_ARGUMENTS] = {0};
  int place = 0;
  for (point_at(grid, 0, point);
       place < sorted.count && is_at(arguments, sorted.rows[place], point);)
    point_at(grid, ++place, point);
  for (int axis = 0; axis < grid->rank; axis++) counts[axis] = grid->axes[axis].count;
  return fail_in_row(sorted.table, sorted.rows[PetscMin(place, sorted.count - 1)],
                     "the grid is incomplete: beside this row, there is none for (%s). The "
                     "arguments take %s values, and %d rows have a value. Give every combination a "
                     "row, with NA where the value is missing",
                     list_text(scratch, point, grid->rank, ", "),
                     list_text(scratch, counts, grid->rank, " x "), sorted.count);
}

// The rows that were skipped for a missing value account for as many gaps.
PetscErrorCode table_rows_arrange(Arena *arena, TableRows chosen, LookupTable *grid) {
  Arguments arguments = {0};
  double size = 1;
  for (int axis = 0; axis < MOST_TABLE_ARGUMENTS && table_column(chosen.table, ROLES[axis]);
       axis++) {
    arguments.columns[arguments.rank++] = table_column(chosen.table, ROLES[axis])->values;
    grid->axes[axis] = distinct_values(arena, chosen, arguments.columns[axis]);
    size *= grid->axes[axis].count;
  }
  grid->rank = arguments.rank;
  qsort_r(chosen.rows, chosen.count, sizeof *chosen.rows, compare_rows, &arguments);
  PetscCall(refuse_repeats(chosen, &arguments));
  if (size > chosen.count + chosen.table->skipped) return fail_incomplete(chosen, &arguments, grid);
  const double *given = table_column(chosen.table, "value")->values;
  double *values = NEW(arena, double, size), point[MOST_TABLE_ARGUMENTS] = {0};
  for (int place = 0, next = 0; place < (int)size; place++) {
    point_at(grid, place, point);
    values[place] = next < chosen.count && is_at(&arguments, chosen.rows[next], point)
                        ? given[chosen.rows[next++]]
                        : NAN;
  }
  grid->values = values;
  return 0;
}
