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

// One that is there already is not added again.
void warn(Warnings *warnings, const char *format, ...) PRINTF_LIKE(2, 3);

typedef struct Parameters Parameters;
typedef struct Forward Forward;

// How a copy of a problem differs, to test the original against.
typedef struct {
  const Forward *coarser; // the copy has a finer mesh than this model
  bool is_coarse;         // the copy has a coarser mesh
  const char *bent_table; // this table changes well beyond its ends, instead of staying constant
} Variation;

// The arguments that a named table covers, in every experiment that has it.
typedef struct {
  const char *name;
  int rank;
  double low[MOST_TABLE_ARGUMENTS], high[MOST_TABLE_ARGUMENTS];
} Reach;

typedef struct {
  Arena *arena;
  Files *files;
  Scope *scope;
  Clock clock;
  Warnings warnings;
  Parameters *parameters;
  Variation variation;
  const SamplerSettings *sampler;
  int table_count;
  const Table **tables; // every table that was read
  Words rasters;        // a description of each that was read
  int reach_count;
  Reach *reaches;
  int role_count;
  Labels **roles; // those whose values are labels
} Context;

// NULL for an ordinary role.
Labels *context_role(const Context *context, const char *role);
// Makes it one whose values are labels, unless it is.
Labels *context_add_role(Context *context, const char *role);
