// Reads parameter values from a `name,value` table.
#include "models/problem/value_table.h"

#include "solver/base/index.h"
#include "solver/base/numbers.h"

// The range of elements that a row's name stands for.
static PetscErrorCode find_elements(const Parameters *parameters, const Table *table, int row,
                                    int *first, int *count) {
  SCOPED_ARENA(scratch);
  const char *name = table->columns[0].texts[row], *bracket = name + strcspn(name, "[");
  const Parameter *parameter = NULL;
  Node stem = {.kind = NODE_SCALAR,
               .source = table->path,
               .line = table->lines[row],
               .text = arena_substring(scratch, name, (size_t)(bracket - name))};
  PetscCall(parameter_named(parameters, &stem, &parameter));
  long index = *bracket ? strtol(bracket + 1, NULL, 10) : 0;
  if (*bracket && bracket[1] && parameter->labels)
    index =
        labels_find(parameter->labels, arena_substring(scratch, bracket + 1, strlen(bracket) - 2));
  if (*bracket &&
      (index < 0 || index >= parameter->size ||
       strcmp(name, element_name(scratch, parameters, parameter->first + (int)index)) != 0))
    return fail_in_row(table, row, "'%.100s' is not an element of '%s', which has %d", name,
                       parameter->name, parameter->size);
  *first = parameter->first + (int)index;
  *count = *bracket ? 1 : parameter->size;
  return 0;
}

// `rows` counts from 1, and is 0 for an element that the table leaves out. If that one's prior uses
// others, its median follows them.
static PetscErrorCode check_values(const Parameters *parameters, const Table *table,
                                   const int *rows, double *values) {
  SCOPED_ARENA(scratch);
  for (int i = 0; i < parameters->dimension; i++) {
    const Parameter *parameter = parameter_at(parameters, i);
    Prior prior;
    if (!parameters_prior_of(parameters, i, values, &prior))
      return fail_in_row(table, 0, "with these values, the prior of %s has no meaning",
                         element_name(scratch, parameters, i));
    if (!rows[i] && parameter->law_count && !parameter->init)
      values[i] = prior.proper ? prior_quantile(&prior, 0.5) : prior_constrain(&prior, 0);
    if ((rows[i] || parameter->law_count) && !isfinite(prior_log_density(&prior, values[i])))
      return fail_in_row(
          table, PetscMax(rows[i] - 1, 0), "%s = %g is outside its prior's range, %g to %g",
          rows[i] ? table->columns[0].texts[rows[i] - 1] : element_name(scratch, parameters, i),
          values[i], prior.low, prior.high);
  }
  return 0;
}

PetscErrorCode value_table_read(Arena *arena, const Parameters *parameters, const char *path,
                                double *values) {
  Column columns[] = {{.name = "name", .header = "name", .is_text = true},
                      {.name = "value", .header = "value"}};
  Table table = {.column_count = COUNT_OF(columns), .columns = columns};
  const char *name = NULL;
  Files *files = files_beside(arena, path, &name);
  Index *seen = index_create(arena);
  int *rows = NEW(arena, int, parameters->dimension);
  PetscCall(table_read(arena, files, name, true, &table));
  for (int row = 0; row < table.rows; row++) {
    int first = 0, count = 0;
    const char *given = columns[0].texts[row];
    PetscCall(find_elements(parameters, &table, row, &first, &count));
    if (index_find(seen, given)) return fail_in_row(&table, row, "'%s' is given twice", given);
    index_put(seen, given, values);
    fill_doubles(values + first, columns[1].values[row], count);
    for (int i = first; i < first + count; i++) rows[i] = row + 1;
  }
  return check_values(parameters, &table, rows, values);
}
