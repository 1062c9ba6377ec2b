// The rows of an entry of `tables` that has `columns`, and the grid that they form.
#pragma once

#include "models/input/context.h"

typedef struct {
  const Table *table;
  int count, *rows;
} TableRows;

// Reads the entry's file, with a column for each argument.
PetscErrorCode table_rows_read(Context *context, const Node *entry, const char *what,
                               const Table **table);

// Sets the rank, knots and values, from rows in any order.
PetscErrorCode table_rows_arrange(Arena *arena, TableRows chosen, LookupTable *grid);
