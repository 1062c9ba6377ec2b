// Looks along a step for a pulse that its ends do not show. Landmarks serve for features at fixed
// values of one state; this is for those that recur, or move with another state or the time.
#pragma once

#include "solver/formula/expression.h"

typedef struct Lookout Lookout;

// One end of a step. Unknown i is a value of state i % states.
typedef struct {
  double t;
  const double *y;
} StepEnd;

// NULL if the formulas have no such feature that is the same everywhere.
Lookout *lookout_create(Arena *arena, const Expression *const *formulas, int count, int states,
                        const double *parameters);

// Whether no sharp part, on the straight line between the ends, strays far beyond its values at
// them.
bool lookout_allows(Lookout *lookout, StepEnd from, StepEnd to, int unknowns);
