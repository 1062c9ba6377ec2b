// Event detection: refuses a time step that passes over a narrow feature which its ends do not
// show.
//
// State breakpoints serve for features at fixed values of one state. This is for those that recur,
// that move with another state, the time or the place, or that lie in lumped states and measures.
#pragma once

#include "solver/field/point_eval.h"
#include "solver/mesh/space.h"

typedef struct EventDetector EventDetector;

// One end of a step. Unknown i is a value of state i % states.
typedef struct {
  double t;
  const double *y;
} StepEnd;

typedef struct {
  StepEnd from, to;
  int unknowns, first_node;
  const Space *space; // of those nodes
  // Subexpressions that differ from node to node cost many residuals to search, and seldom hide
  // anything.
  bool is_thorough;
} Step;

// NULL if the formulas have no such feature.
EventDetector *detector_create(Arena *arena, const Expression *const *formulas, int count,
                               int states, const Environment *environment);

// The globals that it reads. Before each search, put those of each end in the environment, and have
// them noted.
const int *detector_globals(const EventDetector *detector, bool is_thorough, int *count);
void detector_note_globals(EventDetector *detector, bool is_end);

// Whether no sharp subexpression, on the straight line between the ends, goes far beyond its values
// at them.
bool detector_allows(EventDetector *detector, Step step);

// Whether it has ever refused a step that only a thorough search would.
bool detector_needs_thoroughness(const EventDetector *detector);
