// The one table reader. It takes tables as people save them, and refuses what is ambiguous.
#pragma once

#include "models/input/table/columns.h"
#include "models/input/text/files.h"

// Reads the columns that the table lists. With `or_in_order`, a file without their headers may
// hold just those columns, in order.
PetscErrorCode table_read(Arena *arena, Files *files, const char *name, bool or_in_order,
                          Table *table);

// A column as the problem file selects it: by header, or by a bare number.
PetscErrorCode column_from_node(const char *name, const Node *selector, Column *column);

// The one with this role, or NULL.
const Column *table_column(const Table *table, const char *role);

// For a table whose values are no measurements.
PetscErrorCode table_refuse_limits(const Table *table);

#define fail_in_row(table, row, format, ...)                                                       \
  fail_input("%s:%d: " format, (table)->path, (table)->lines[row], __VA_ARGS__)
