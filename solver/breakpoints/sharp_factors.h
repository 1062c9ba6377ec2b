// Sharp factors: the subexpressions of some formulas that may hide a switch or a narrow feature
// along the position, the time, or one state.
#pragma once

#include "solver/breakpoints/sharpness.h"

enum { MOST_SCANNED = 3 };

// Places among the factors' subexpressions. A slope is -1 where it is 0.
typedef struct {
  int value, slopes[MOST_SCANNED];
} ValueAndSlopes;

// Something changes where `level` passes 0; or a whole number, for floor; or a table's kink.
typedef struct {
  ValueAndSlopes level;
  const Expression *node;
  bool jumps;         // rather than bends
  const Knots *knots; // of the table's axis; else NULL
  int table_slope;    // the place of the table's slope along that axis, or -1
} Switch;

// Whether it jumps at every whole number of its level, as floor and mod do.
static inline bool switch_is_stepped(const Switch *which) {
  return which->jumps && !operation_has(which->node->op, TRAIT_THRESHOLD);
}

// Sums are scanned term by term, so that a large one does not hide a small one.
typedef struct {
  ValueAndSlopes value;
  int switch_count;
  Switch *switches;    // inner ones first
  bool may_be_missing; // it reads a table that has missing values
} Factor;

typedef struct {
  Inputs along;
  unsigned reads;
  Subexpressions subs;
  int factor_count;
  Factor *factors;
  // The places of the subexpressions that read the scanned inputs: first those that values and
  // levels need.
  int value_count, moving_count;
  int *moving;
} SharpFactors;

// Factors may also read parameters. Those of the position may read the time, and those of the time
// the position. NULL if there is nothing sharp.
const SharpFactors *sharp_factors_create(Arena *arena, Expressions *graph,
                                         const Expression *const *formulas, int count,
                                         Inputs along);

// The factors may be NULL.
static inline bool sharp_factors_have_switches(const SharpFactors *sharp) {
  for (int f = 0; sharp && f < sharp->factor_count; f++)
    if (sharp->factors[f].switch_count) return true;
  return false;
}

static inline bool sharp_factors_have_jumps(const SharpFactors *sharp) {
  for (int f = 0; sharp && f < sharp->factor_count; f++)
    for (int k = 0; k < sharp->factors[f].switch_count; k++)
      if (sharp->factors[f].switches[k].jumps) return true;
  return false;
}
