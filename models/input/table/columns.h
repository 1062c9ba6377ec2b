// The columns asked of a table, and what was read into them.
#pragma once

#include "models/input/text/clock.h"
#include "models/input/yaml/node.h"

typedef struct {
  // Those without a name come last, serve only `where` and other columns, and are then dropped.
  // What to read: the column with this header or, if that is NULL, this number from 1.
  const char *name, *header;
  int number;
  bool is_measurement; // a row where it is missing is skipped; elsewhere that is an error
  bool is_text;
  bool is_optional;               // may be absent from the file, which leaves `values` NULL
  bool is_converted;              // which also vouches for values that look misread
  bool has_dates;                 // once it is read
  const Node *place;              // where the problem file asks for it; may be NULL
  const char *format;             // of its dates; may be NULL
  int joined_count, first_joined; // more columns of the table, whose text follows its own
  const Node *wanted;             // only rows with one of these values are read; may be NULL

  // What was read.
  double *values;
  signed char *sides; // of a measurement: -1 where it is below the value, 1 above. NULL if none is
  const char **texts;
} Column;

typedef struct {
  const char *path;
  int rows, skipped;             // skipped for a missing measurement
  int commented, commented_line; // comments that could be rows, and the first of them
  int *lines;                    // of each row
  int title_line;                // of numbers above the data that were taken for a title; or 0

  // What to read.
  int column_count;
  Column *columns;
  int first_line, last_line; // 0 for no limit
  const Node *missing;       // more codes for a missing value; may be NULL
  Clock *clock;              // may be NULL
} Table;
