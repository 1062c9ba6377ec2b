// What a record holds for one of a table's columns.
#pragma once

#include "models/input/table/columns.h"
#include "models/input/table/records.h"

enum { LONGEST_JOINED = 200 };

// The field, or those of all its parts, joined in `room`. `places` are by column.
const char *cell_text(const Table *table, const int *places, const Records *record, int column,
                      char room[LONGEST_JOINED]);

// Whether it equals one of a list's items, as a text or as a number. Sets *which, unless NULL.
bool cell_is_among(const char *text, const Node *list, int *which);
bool cell_is_missing(const Table *table, const char *text);

bool cell_as_stamp(const Table *table, const Column *column, const char *text, Stamp *stamp);

// A number, a limit or a date.
bool cell_is_datum(const Table *table, const Column *column, const char *text);
