// Works out how a table is laid out: its separator, its header, and where its data start.
#pragma once

#include "models/input/table/columns.h"
#include "models/input/table/records.h"

typedef struct {
  char separator;
  int width;        // fields in a row
  int *places;      // of the table's columns, from 0; -1 for an optional one that is absent
  const char *data; // the text from the first data row on
  int data_line, title_line;
} Layout;

PetscErrorCode layout_find(Arena *arena, const char *text, const Table *table, bool or_in_order,
                           Layout *layout);
