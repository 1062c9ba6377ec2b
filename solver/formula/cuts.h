// Cuts a line into pieces on each of which a watch's formulas are smooth and resolved.
#pragma once

#include "solver/formula/scanner.h"

typedef enum {
  CUT_BUMP, // it only keeps pieces short
  CUT_KINK,
  CUT_JUMP,
} CutKind;

typedef struct {
  double at;
  CutKind kind;
} Cut;

// A line along one axis. It may be thick along the others, and is then cut where a switch enters or
// leaves it, not where one crosses it.
typedef struct {
  int axis;
  Window start, end; // its cross-sections, between which the others are interpolated
  double longest;    // no piece needs to be shorter, for the sake of smooth changes alone
  long budget;       // of pieces to look at
} Line;

static inline Line line_from(double start, double end, double longest, long budget) {
  return (Line){0, {{interval_of(start, start)}}, {{interval_of(end, end)}}, longest, budget};
}

static inline int cuts_count(const Buffer *cuts) {
  return (int)(cuts->size / sizeof(Cut));
}

static inline Cut *cuts_items(const Buffer *cuts) {
  return (void *)cuts->data;
}

// Appends the cuts to a buffer of them, in order. Returns false if the budget ran out first.
bool line_cut(Scanner *scanner, const Line *line, Buffer *cuts);
