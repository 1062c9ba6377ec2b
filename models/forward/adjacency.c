// Reads a table of weighted pairs into compressed lists of neighbours.
#include "models/forward/adjacency.h"

#include "models/input/sources.h"
#include <math.h>

static PetscErrorCode check_indices(const Table *table, const Parameter *variable) {
  for (int row = 0; row < table->rows; row++)
    for (int c = 0; c < 2; c++) {
      double index = table->columns[c].values[row];
      if (index != floor(index) || index < 0 || index >= variable->size)
        return fail_in_row(table, row, "%s is %.12g, but the elements of '%s' are numbered 0 to %d",
                           table->columns[c].name, index, variable->name, variable->size - 1);
    }
  return 0;
}

static Adjacency build(Arena *arena, const Table *table, int size) {
  SCOPED_ARENA(scratch);
  const double *is = table->columns[0].values, *js = table->columns[1].values,
               *weights = table->columns[2].values;
  size_t *starts = NEW(arena, size_t, size + 1);
  for (int row = 0; row < table->rows; row++) {
    starts[(int)is[row] + 1]++;
    starts[(int)js[row] + 1] += is[row] != js[row];
  }
  for (int i = 0; i < size; i++) starts[i + 1] += starts[i];
  size_t *next = COPY(scratch, size_t, starts, size);
  Link *links = NEW(arena, Link, starts[size]);
  for (int row = 0; row < table->rows; row++) {
    int i = (int)is[row], j = (int)js[row];
    double weight = weights ? weights[row] : 1;
    links[next[i]++] = (Link){weight, j, true};
    if (i != j) links[next[j]++] = (Link){weight, i, false};
  }
  return (Adjacency){starts, links};
}

PetscErrorCode adjacency_read(Forward *forward, const char *key, Column weight, const Table **table,
                              Adjacency *adjacency) {
  Column columns[] = {{.name = "i", .header = "i"}, {.name = "j", .header = "j"}, weight};
  const Node *file = NULL;
  PetscCall(forward_read_variable(forward));
  PetscCall(node_require(forward->section, key, "the model", &file));
  PetscCall(context_read_table(forward->context, file, true, columns, COUNT_OF(columns), table));
  PetscCall(check_indices(*table, forward->variable));
  *adjacency = build(forward->context->arena, *table, forward->variable->size);
  return 0;
}
