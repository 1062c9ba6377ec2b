// The columns asked of a table, and what was read into them.
#pragma once

#include "models/input/yaml/node.h"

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
