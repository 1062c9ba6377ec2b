// Reads the `tables` section: functions from rows or from rasters, for all experiments or for each.
#include "models/problem/tables.h"

#include "models/input/raster/esri_grid.h"
#include "models/input/raster/netcdf_grid.h"
#include "models/input/sources.h"
#include "models/problem/table_rows.h"
#include "solver/base/numbers.h"

enum { ADDED_KNOTS = 2 }; // at each end of a bent table

// A curve may stay level for a tenth of its span, and a grid for one more cell.
static Knots widened(Arena *arena, Knots axis, int rank) {
  const double *x = axis.knots, span = x[axis.count - 1] - x[0];
  double *knots = NEW(arena, double, axis.count + 2 * ADDED_KNOTS);
  copy_doubles(knots + ADDED_KNOTS, x, axis.count);
  for (int end = 0; end < 2; end++) {
    int last = end * (axis.count - 1), way = end ? 1 : -1;
    double grace = fmax(rank > 1 ? 0 : 0.1 * span, fmin(0.5 * span, fabs(x[last] - x[last - way])));
    for (int k = 1; k <= ADDED_KNOTS; k++)
      knots[last + ADDED_KNOTS + way * k] = x[last] + way * k * grace;
  }
  return (Knots){.count = axis.count + 2 * ADDED_KNOTS, .knots = knots};
}

// Some way beyond each end, the table rises by its own size. Nothing that the data or a derived
// quantity see should change.
static LookupTable bent(Arena *arena, LookupTable grid) {
  LookupTable wider = grid;
  double first = NAN, rise = 0;
  for (int k = 0; k < lookup_table_size(&grid); k++) {
    if (isnan(first)) first = grid.values[k];
    rise = fmax(rise, fabs(grid.values[k] - first));
  }
  for (int axis = 0; axis < grid.rank; axis++)
    if (grid.axes[axis].count > 1) wider.axes[axis] = widened(arena, grid.axes[axis], grid.rank);
  double *values = NEW(arena, double, lookup_table_size(&wider));
  for (int k = 0; k < lookup_table_size(&wider); k++) {
    int nearest = 0;
    bool is_outermost = false;
    for (int axis = 0, rest = k, stride = 1; axis < grid.rank; axis++) {
      int count = grid.axes[axis].count, wide = wider.axes[axis].count, i = rest % wide;
      is_outermost |= count > 1 && (i == 0 || i == wide - 1);
      nearest += stride * (int)clamp(i - ADDED_KNOTS, 0, count - 1);
      stride *= count;
      rest /= wide;
    }
    values[k] = grid.values[nearest] + is_outermost * (rise > 0 ? rise : fabs(first));
  }
  wider.values = values;
  return wider;
}

// An entry of the table that is being read, whose reach is the context's last.
typedef struct {
  Context *context;
  const Node *node;
  const char *what;
  Symbol *symbol;
  const Labels *labels; // of the experiments; NULL without any
  int everywhere;       // the place after theirs, which stands for all
  int place;            // of the one that `at` names, or else that
} Entry;

static PetscErrorCode define(const Entry *entry, int place, LookupTable grid) {
  Context *context = entry->context;
  Reach *reach = &context->reaches[context->reach_count - 1];
  Scope *scope = place < entry->everywhere ? entry->labels->scopes[place].scope : NULL;
  if (scope ? index_find(scope->index, reach->name) != NULL : entry->symbol->table != NULL)
    return fail_at(entry->node, "%s is given twice%s%s", entry->what,
                   scope ? " for the experiment " : "", scope ? entry->labels->items[place] : "");
  if (reach->rank && reach->rank != grid.rank)
    return fail_at(entry->node, "%s has %d arguments here, but %d above", entry->what, grid.rank,
                   reach->rank);
  for (int axis = 0; axis < grid.rank; axis++) {
    const Knots *own = &grid.axes[axis];
    reach->low[axis] = fmax(reach->rank ? reach->low[axis] : -INFINITY, own->knots[0]);
    reach->high[axis] =
        fmin(reach->rank ? reach->high[axis] : INFINITY, own->knots[own->count - 1]);
  }
  reach->rank = grid.rank;
  grid.name = reach->name;
  if (context->variation.bent_table && strcmp(context->variation.bent_table, reach->name) == 0)
    grid = bent(context->arena, grid);
  (scope ? scope_shadow(scope, *entry->symbol) : entry->symbol)->table =
      lookup_table_create(context->arena, grid);
  return 0;
}

static PetscErrorCode read_from_rows(const Entry *entry) {
  SCOPED_ARENA(scratch);
  const Table *table = NULL;
  TableRows *parts = NEW(scratch, TableRows, entry->everywhere + 1);
  PetscCall(node_expect_map(node_get(entry->node, "columns"), "a table's columns",
                            entry->labels ? "argument, value, experiment" : "argument, value"));
  PetscCall(table_rows_read(entry->context, entry->node, entry->what, &table));
  PetscCall(table_refuse_limits(table));
  const Column *column = table_column(table, "experiment");
  if (column && entry->place < entry->everywhere)
    return fail_at(node_get(node_get(entry->node, "at"), "experiment"),
                   "'experiment' is given both as a column and under `at`");
  for (int row = 0, place = entry->place; row < table->rows; row++) {
    if (column && labels_require(entry->labels, column->texts[row], &place))
      return fail_in_row(table, row, "%s", error_message());
    parts[place].table = table;
    APPEND(scratch, parts[place].rows, parts[place].count, row);
  }
  for (int place = 0; place <= entry->everywhere; place++) {
    LookupTable grid = {0};
    if (!parts[place].count) continue;
    PetscCall(table_rows_arrange(entry->context->arena, parts[place], &grid));
    PetscCall(define(entry, place, grid));
  }
  return 0;
}

typedef enum { FORMAT_ROWS, FORMAT_ESRI, FORMAT_NETCDF } Format;

// Loggers also call their text files .asc, and those have `columns`.
static Format format_of(const Node *node) {
  const Node *file = node->kind == NODE_MAP ? node_get(node, "file") : NULL;
  if (!file || file->kind != NODE_SCALAR || node_get(node, "columns")) return FORMAT_ROWS;
  const char *ending = strrchr(file->text, '.');
  if (node_get(node, "variable") || (ending && strcasecmp(ending, ".nc") == 0))
    return FORMAT_NETCDF;
  return ending && strcasecmp(ending, ".asc") == 0 ? FORMAT_ESRI : FORMAT_ROWS;
}

static PetscErrorCode read_netcdf(const Entry *entry, const File *file, LookupTable *grid,
                                  Words *arguments) {
  Context *context = entry->context;
  const Node *variable = node_get(entry->node, "variable"),
             *dimensions = node_get(entry->node, "dimensions");
  NetcdfRequest request = {.clock = &context->clock};
  if (variable) PetscCall(node_text(variable, "variable", &request.variable));
  for (int k = 0; k < node_length(dimensions); k++) {
    const char *name = NULL;
    PetscCall(node_text(node_item(dimensions, k), "a dimension's name", &name));
    words_add(context->arena, &request.dimensions, name);
  }
  if (netcdf_grid_read(context->arena, file, &request, grid))
    return fail_at(entry->node, "%s: %s", files_path(context->files, file->name), error_message());
  *arguments = request.dimensions;
  if (request.is_order_guessed)
    warn(&context->warnings,
         "%s: the arguments of %s are taken to be its dimensions from last to first, beginning "
         "with '%s'. List them under `dimensions` to be sure",
         node_place(context->arena, entry->node), entry->what, arguments->items[0]);
  return 0;
}

static PetscErrorCode describe_raster(const Entry *entry, const char *path, const LookupTable *grid,
                                      Words arguments) {
  Buffer *text = buffer_create(entry->context->arena);
  double low = INFINITY, high = -INFINITY;
  int missing = 0, size = lookup_table_size(grid);
  for (int k = 0; k < size; k++) {
    low = fmin(low, grid->values[k]);
    high = fmax(high, grid->values[k]);
    missing += isnan(grid->values[k]) != 0;
  }
  if (missing == size) return fail_at(entry->node, "%s: every value is missing", path);
  buffer_format(text, "%s: %d values from %.10g to %.10g; %d missing", path, size - missing, low,
                high, missing);
  for (int axis = 0; axis < grid->rank && axis < arguments.count; axis++) {
    const Knots *own = &grid->axes[axis];
    buffer_format(text, "\n    %-10s from %.10g to %.10g  (argument %d, at %d points)",
                  arguments.items[axis], own->knots[0], own->knots[own->count - 1], axis + 1,
                  own->count);
  }
  words_add(entry->context->arena, &entry->context->rasters, text->data);
  return 0;
}

static PetscErrorCode read_from_raster(const Entry *entry, Format format) {
  Context *context = entry->context;
  const Node *name = node_get(entry->node, "file");
  const char *path = files_path(context->files, name->text);
  Words arguments = {2, (const char *[]){"x", "y"}};
  LookupTable grid = {0};
  File file;
  if (files_read(context->files, name->text, MOST_TABLE_BYTES, &file))
    return fail_at(name, "%s", error_message());
  PetscCall(format == FORMAT_ESRI ? esri_grid_read(context->arena, &file, path, &grid)
                                  : read_netcdf(entry, &file, &grid, &arguments));
  PetscCall(describe_raster(entry, path, &grid, arguments));
  return define(entry, entry->place, grid);
}

static PetscErrorCode read_entry(Context *context, const Node *node, Symbol *symbol) {
  static const char *const keys[] = {TABLE_KEYS, "file", "file, variable, dimensions"};
  const Labels *labels = context_role(context, "experiment");
  if (labels && !labels->is_closed) labels = NULL;
  int count = labels ? labels->count : 0;
  Entry entry = {context, node,   arena_format(context->arena, "table '%s'", symbol->name),
                 symbol,  labels, count,
                 count};
  Format format = format_of(node);
  PetscCall(node_expect_map(node, entry.what,
                            arena_format(context->arena, labels ? "%s, at" : "%s", keys[format])));
  PetscCall(node_expect_map(node_get(node, "at"), "a table's `at`", "experiment"));
  const Node *named = node_get(node_get(node, "at"), "experiment");
  if (named) PetscCall(node_text(named, "an experiment's name", &(const char *){NULL}));
  if (named && labels_require(labels, named->text, &entry.place))
    return fail_at(named, "%s", error_message());
  return format == FORMAT_ROWS ? read_from_rows(&entry) : read_from_raster(&entry, format);
}

PetscErrorCode tables_read(Context *context, const Node *section) {
  PetscCall(node_expect_map(section, "tables", NULL));
  for (int k = 0; section && k < section->count; k++) {
    const Node *key = section->keys[k], *entries = section->items[k];
    Symbol *symbol = NULL;
    PetscCall(scope_define(
        context->scope, (Symbol){.name = key->text, .kind = SYMBOL_TABLE, .origin = key}, &symbol));
    APPEND(context->arena, context->reaches, context->reach_count, (Reach){.name = key->text});
    if (entries->kind != NODE_LIST || !entries->count)
      PetscCall(read_entry(context, entries, symbol));
    for (int entry = 0; entries->kind == NODE_LIST && entry < entries->count; entry++)
      PetscCall(read_entry(context, entries->items[entry], symbol));
  }
  return 0;
}
