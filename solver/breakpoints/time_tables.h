// Tables that are read along the time, as NAME(t) and NAME(t - lag) are. Their kinks need no
// search.
#pragma once

#include "solver/base/buffer.h"
#include "solver/field/point_eval.h"

typedef struct {
  int count;
  const Expression **tables, **arguments;
} TimeTables;

// Finds those whose argument is a straight line in t, and which enter only sums and products. In
// the formulas, each becomes an input of which nothing is known.
TimeTables time_tables_extract(Arena *arena, Expressions *graph, const Expression **formulas,
                               int count);

// Appends the kinks between two times, in order for each table. `eval` evaluates the arguments.
void time_tables_find_kinks(const TimeTables *time_tables, PointEval eval, double start, double end,
                            Buffer *breakpoints);
