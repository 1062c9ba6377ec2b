// What the readers of a problem's sections share.
#pragma once

#include "models/input/formula.h"
#include "models/input/table/table.h"
#include "models/input/text/limits.h"
#include "solver/sampling/kernels/settings.h"

typedef struct {
  Arena *arena;
  int count;
  const char **items;
} Warnings;

void warn(Warnings *warnings, const char *format, ...) PRINTF_LIKE(2, 3);

typedef struct Parameters Parameters;
typedef struct Forward Forward;

// How a copy of a problem differs, to test the original against.
typedef struct {
  const Forward *coarser; // the copy has a finer mesh than this model
  const char *bent_table; // this table changes well beyond its ends, instead of staying constant
} Variation;

typedef struct {
  Arena *arena;
  Files *files;
  Scope *scope;
  Warnings warnings;
  Parameters *parameters;
  Variation variation;
  const SamplerSettings *sampler;
  int table_count;
  const Table **tables; // every table that was read
} Context;

// Reads the table that `file` names, with a copy of these columns.
PetscErrorCode context_read_table(Context *context, const Node *file, bool or_in_order,
                                  const Column *columns, int count, const Table **table);
