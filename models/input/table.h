// The one table reader. It takes tables as people save them, and refuses what is ambiguous.
#pragma once

#include "models/input/files.h"
#include "models/input/node.h"

typedef struct {
  // What to read: the column with this header or, if that is NULL, this number from 1.
  const char *name, *header;
  int number;
  const Node *place;   // where the problem file asks for it; may be NULL
  bool is_measurement; // a row where it is missing is skipped; elsewhere that is an error
  bool is_text;
  bool is_optional; // may be absent from the file, which leaves `values` NULL
  // What was read.
  double *values;
  const char **texts;
} Column;

typedef struct {
  const char *path;
  int rows, skipped;             // skipped for a missing measurement
  int commented, commented_line; // comments that could be rows, and the first of them
  int *lines;                    // of each row
  int column_count;
  Column *columns;
} Table;

// Reads the columns that the table lists. With `or_in_order`, a file without their headers may
// hold just those columns, in order.
PetscErrorCode table_read(Arena *arena, Files *files, const char *name, bool or_in_order,
                          Table *table);

// A column as the problem file selects it: by header, or by a bare number.
PetscErrorCode column_from_node(const char *name, const Node *selector, Column *column);

#define fail_in_row(table, row, format, ...)                                                       \
  fail_input("%s:%d: " format, (table)->path, (table)->lines[row], __VA_ARGS__)
