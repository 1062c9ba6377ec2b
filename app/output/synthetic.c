// Rewrites a problem file and its tables so that they hold simulated measurements.
#include "app/output/synthetic.h"

#include "app/results/predictive.h"
#include "app/system/disk.h"
#include "app/system/text.h"
#include "models/input/sources.h"
#include "models/input/text/number.h"
#include "models/input/yaml/writer.h"
#include "solver/base/numbers.h"

typedef struct {
  Arena *arena;
  const Problem *problem;
  Files *files;
  const Node *root;
} Twin;

static bool has_file(const Files *files, const char *name) {
  for (int k = 0; k < files->count; k++)
    if (strcasecmp(files->items[k].name, name) == 0) return true;
  return false;
}

// Returns the name, which is made unique.
static const char *add_file(const Twin *twin, const char *wanted, File file) {
  file.name = wanted;
  for (int copy = 2; has_file(twin->files, file.name); copy++)
    file.name = arena_format(twin->arena, "%d-%s", copy, wanted);
  files_add(twin->files, file);
  return file.name;
}

static File text_file(const Buffer *text) {
  return (File){.bytes = text->data, .size = text->size};
}

static const Node *text_node(const Twin *twin, const char *text) {
  Node *node = (Node *)node_with_text(twin->arena, twin->root, text);
  node->quoted = true;
  return node;
}

static File truth_file(Arena *arena, const Problem *problem, const double *values) {
  Buffer *text = buffer_create(arena);
  buffer_text(text, "name,value\n");
  for (int i = 0; i < problem->parameters->dimension; i++) {
    csv_text(text, element_name(arena, problem->parameters, i));
    csv_number(text, values[i]);
    buffer_text(text, "\n");
  }
  return text_file(text);
}

// A column keeps its header if that is a plain word that no other column has; else it takes its
// role's name.
static bool keeps_headers(const Table *table) {
  for (int c = 0; c < table->column_count; c++) {
    const char *header = table->columns[c].header;
    if (!header || name_length(header) != strlen(header) || !*header) return false;
    for (int other = 0; other < c; other++)
      if (strcmp(header, table->columns[other].header) == 0) return false;
  }
  return true;
}

// The reader drops the blank, which keeps a spreadsheet from running the label as a formula.
static void write_label(Buffer *text, const char *label) {
  buffer_text(text, strchr("=+-@", *label) ? "\" " : "\"");
  for (; *label; label++)
    buffer_append(text, *label == '"' ? "\"\"" : label, *label == '"' ? 2 : 1);
  buffer_text(text, "\"");
}

// An instrument's limit holds for all the rows of an experiment and label: one that every censored
// value on that side has, and that no other value passes. NaN if there is none.
static double common_limit(const Group *group, const Cohort *cohort, int side) {
  const int *end = cohort->rows + cohort->count;
  double limit = NAN;
  for (const int *row = cohort->rows; row < end && isnan(limit); row++)
    if (group_side(group, *row) == side) limit = group->measured[*row];
  for (const int *row = cohort->rows; row < end; row++)
    if (group_side(group, *row) == side ? group->measured[*row] != limit
                                        : side * (group->measured[*row] - limit) > 0)
      return NAN;
  return limit;
}

static void write_measurement(Buffer *text, const Group *group, const double limits[2], int row,
                              double value) {
  for (int side = -1; side <= 1; side += 2) {
    double limit = group_side(group, row) == side ? group->measured[row] : limits[side > 0];
    if (!(side * (value - limit) > 0)) continue;
    buffer_format(text, "%c%s", side > 0 ? '>' : '<', exact_digits(limit).text);
    return;
  }
  buffer_text(text, exact_digits(value).text);
}

// The new file has only the rows that were read.
static const Node *without_row_keys(Arena *arena, const Node *group) {
  Node map = *group;
  map.count = 0;
  map.keys = map.items = NULL;
  for (int k = 0, count = 0; k < group->count; k++) {
    if (word_place(ROW_KEYS, group->keys[k]->text) >= 0) continue;
    APPEND(arena, map.keys, count, group->keys[k]);
    APPEND(arena, map.items, map.count, group->items[k]);
  }
  return COPY(arena, Node, &map, 1);
}

// Dates are written as times, which must not be taken for counted dates.
static const Node *selector_of(const Twin *twin, const Column *column, const char *header) {
  if (!twin->problem->context.clock.has_date || strcmp(column->name, "t") != 0)
    return text_node(twin, header);
  Node map = *twin->root;
  map.count = 0;
  return node_with(twin->arena, node_with(twin->arena, &map, "column", text_node(twin, header)),
                   "convert", text_node(twin, "value"));
}

static const Node *simulated_group(const Twin *twin, const Group *group,
                                   const double *measurements) {
  const Table *table = group->table;
  const Node *columns = node_get(group->node, "columns");
  Buffer *text = buffer_create(twin->arena);
  bool keeps = keeps_headers(table);
  double(*limits)[2] = arena_allocate(twin->arena, group->cohort_count, sizeof *limits);
  for (int k = 0; k < 2 * group->cohort_count; k++)
    limits[k / 2][k % 2] = common_limit(group, &group->cohorts[k / 2], k % 2 ? 1 : -1);
  for (int c = 0; c < table->column_count; c++) {
    const char *header = keeps ? table->columns[c].header : table->columns[c].name;
    buffer_format(text, "%s%s", header, c + 1 < table->column_count ? "," : "\n");
    columns = node_with(twin->arena, columns, table->columns[c].name,
                        selector_of(twin, &table->columns[c], header));
  }
  for (int row = 0; row < table->rows; row++)
    for (int c = 0; c < table->column_count; c++) {
      const Column *column = &table->columns[c];
      if (column->is_text)
        write_label(text, column->texts[row]);
      else if (column->is_measurement)
        write_measurement(text, group, limits[group->cohort_of[row]], row, measurements[row]);
      else
        buffer_text(text, exact_digits(column->values[row]).text);
      buffer_text(text, c + 1 < table->column_count ? "," : "\n");
    }
  const char *name =
      add_file(twin, arena_format(twin->arena, "%s.csv", safe_file_name(twin->arena, group->name)),
               text_file(text));
  return node_with(
      twin->arena,
      node_with(twin->arena, without_row_keys(twin->arena, group->node), "columns", columns),
      "file", text_node(twin, name));
}

// Copies the file that a key of the mapping names, and points the key at the copy.
static PetscErrorCode copy_named_file(const Twin *twin, const Node **map, const char *key) {
  const Node *name = node_get(*map, key);
  File file;
  if (!name) return 0;
  PetscCall(files_read(twin->problem->recipe.files, name->text, MOST_TABLE_BYTES, &file));
  *map = node_with(twin->arena, *map, key,
                   text_node(twin, add_file(twin, base_name(name->text), file)));
  return 0;
}

// A table may be a list, with a file for each experiment.
static PetscErrorCode copy_table(const Twin *twin, const Node **table) {
  if ((*table)->kind != NODE_LIST) return copy_named_file(twin, table, "file");
  Node *list = COPY(twin->arena, Node, *table, 1);
  list->items = COPY(twin->arena, const Node *, list->items, list->count);
  for (int k = 0; k < list->count; k++) PetscCall(copy_named_file(twin, &list->items[k], "file"));
  *table = list;
  return 0;
}

static PetscErrorCode copy_other_files(Twin *twin) {
  const Node *tables = node_get(twin->root, "tables"), *model = node_get(twin->root, "model");
  for (int k = 0; tables && k < tables->count; k++) {
    const Node *table = tables->items[k];
    PetscCall(copy_table(twin, &table));
    tables = node_with(twin->arena, tables, tables->keys[k]->text, table);
  }
  if (tables) twin->root = node_with(twin->arena, twin->root, "tables", tables);
  const Node *experiments = twin->problem->experiments.section;
  if (twin->problem->experiments.table) {
    PetscCall(copy_table(twin, &experiments));
    twin->root = node_with(twin->arena, twin->root, "experiments", experiments);
  }
  if (!model) return 0;
  PetscCall(copy_named_file(twin, &model, "precision"));
  PetscCall(copy_named_file(twin, &model, "edges"));
  const Forward *forward = twin->problem->forward;
  if (forward->type->relocate) model = forward->type->relocate(forward, twin->arena, twin->files);
  twin->root = node_with(twin->arena, twin->root, "model", model);
  return 0;
}

static PetscErrorCode write_twin(Twin *twin, const double *values, const double *measurements) {
  Arena *arena = twin->arena;
  const Problem *problem = twin->problem;
  add_file(twin, "problem.yaml", (File){0});
  add_file(twin, "truth.csv", truth_file(arena, problem, values));
  PetscCall(copy_other_files(twin));
  const Node *groups = node_get(twin->root, "observations");
  for (const Group *group = problem->groups; group < problem->groups + problem->group_count;
       group++)
    groups = node_with(arena, groups, group->name,
                       simulated_group(twin, group, measurements + group->first));
  twin->root = node_with(arena, node_with(arena, twin->root, "observations", groups), "name",
                         text_node(twin, problem->name));
  File *first = &twin->files->items[0];
  PetscCall(yaml_write(arena, twin->root, false, &first->bytes));
  first->size = strlen(first->bytes);
  return 0;
}

PetscErrorCode synthesise(Arena *arena, Likelihood *likelihood, const double *values,
                          Stream *stream, Files **files, const char **failure) {
  const Problem *problem = likelihood->problem;
  double *measurements = NEW(arena, double, problem->rows);
  evaluator_set(likelihood->evaluator, values);
  PetscCall(likelihood_predict(likelihood, failure));
  if (*failure) return 0;
  simulate_measurements(likelihood->evaluator, likelihood->predictions, stream, measurements);
  if (!all_finite(measurements, problem->rows))
    *failure = "a prediction or a noise level is unusable";
  if (*failure) return 0;
  *files = files_in_memory(arena);
  (*files)->origin = problem->recipe.files->origin;
  return write_twin(&(Twin){arena, problem, *files, problem->root}, values, measurements);
}
