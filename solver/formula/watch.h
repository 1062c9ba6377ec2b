// The parts of some formulas that may hide a switch or a narrow bump along some inputs: the
// position, the time, or one state.
#pragma once

#include "solver/formula/derivative.h"

enum { MOST_WATCHED = 3 };

// Places among the watch's parts. A slope is -1 where it is 0.
typedef struct {
  int value, slopes[MOST_WATCHED];
} Traced;

// Something changes where `level` passes 0; or a whole number, for floor; or a table's kink.
typedef struct {
  Traced level;
  const Expression *node;
  bool jumps; // rather than bends
} Switch;

// Sums are watched term by term, so that a large one does not hide a small one.
typedef struct {
  Traced value;
  int switch_count;
  Switch *switches; // inner ones first
} Factor;

typedef struct {
  Inputs along;
  unsigned reads;
  Parts parts;
  int factor_count;
  Factor *factors;
  // The places of the parts that read the watched inputs: first those that values and levels need.
  int value_count, moving_count;
  int *moving;
} Watch;

// Factors may also read parameters. Those of the position may read the time, and those of the time
// the position. NULL if there is nothing to watch.
const Watch *watch_create(Arena *arena, Expressions *graph, const Expression *const *formulas,
                          int count, Inputs along);

// The watch may be NULL.
static inline bool watch_has_switches(const Watch *watch) {
  for (int f = 0; watch && f < watch->factor_count; f++)
    if (watch->factors[f].switch_count) return true;
  return false;
}

// What must pass 0 for a comparison or a sign to change; NULL for any other part.
const Expression *jump_level(Expressions *graph, const Expression *part);

// Whether a formula has a switch or a bump in a state, whose place depends on more than parameters.
bool has_wandering_feature(const Expression *formula, int state);
