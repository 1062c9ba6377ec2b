// The tables that a problem file names.
#pragma once

#include "models/input/context.h"

// Reads the table that `file` names, with a copy of these columns.
PetscErrorCode context_read_table(Context *context, const Node *file, bool or_in_order,
                                  const Column *columns, int count, const Table **table);

#define ROW_KEYS "where, lines, missing"
#define TABLE_KEYS "file, columns, " ROW_KEYS

// Reads the table of a mapping with those keys, with one column for each role under `columns`.
// `needed` lists the roles that must be there.
PetscErrorCode context_read_roles(Context *context, const Node *owner, const char *what,
                                  const char *needed, const Table **table);
