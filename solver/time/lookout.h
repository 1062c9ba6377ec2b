// Looks along a step for a pulse that its ends do not show. Landmarks serve for features at fixed
// values of one state; this is for those that recur, or whose place moves with another state or the
// time.
#pragma once

#include "solver/formula/expression.h"
#include "solver/time/dae.h"

typedef struct Lookout Lookout;

// The formulas read parameters, the time and states. NULL if they have no such feature.
Lookout *lookout_create(Arena *arena, const Expression *const *formulas, int count,
                        const double *parameters);

// Whether no sharp part, on the straight line between two instants, strays far beyond its values at
// them.
bool lookout_allows(Lookout *lookout, Instant from, Instant to);
