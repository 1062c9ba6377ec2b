// What a record holds for one of a table's columns.
#pragma once

#include "models/input/table/columns.h"
#include "models/input/table/records.h"

enum { LONGEST_JOINED = 200 };

// The field, or those of all the columns joined to it, joined in `room`. `places` are by column.
const char *cell_text(const Table *table, const int *places, const Records *record, int column,
                      char room[LONGEST_JOINED]);

// The item of a list that it equals as a text or, failing that, as a number; or -1. Items in quotes
// count as numbers only with `quoted_numbers`.
int cell_place(const char *text, const Node *list, bool quoted_numbers);
bool cell_is_missing(const Table *table, const char *text);

bool cell_as_stamp(const Table *table, const Column *column, const char *text, Stamp *stamp);

// A number, a limit or a date.
bool cell_is_datum(const Table *table, const Column *column, const char *text);
