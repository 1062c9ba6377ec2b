// Breakpoints: they split a line into pieces on which some formulas are smooth and resolved.
#pragma once

#include "solver/breakpoints/scanner.h"

typedef enum {
  BREAK_FEATURE, // it only keeps pieces short
  BREAK_KINK,
  BREAK_JUMP,
} BreakpointKind;

typedef struct {
  double at;
  BreakpointKind kind;
} Breakpoint;

// A line along one axis. It may be thick along the others, and is then cut where a switch enters or
// leaves it, not where one crosses it.
typedef struct {
  int axis;
  Window start, end; // its cross-sections, between which the others are interpolated
  double longest;    // no piece needs to be shorter, for the sake of smooth changes alone
  long budget;       // of pieces to search
} Line;

static inline Line line_from(double start, double end, double longest, long budget) {
  return (Line){0, {{interval_of(start, start)}}, {{interval_of(end, end)}}, longest, budget};
}

static inline int breakpoints_count(const Buffer *breakpoints) {
  return (int)(breakpoints->size / sizeof(Breakpoint));
}

static inline Breakpoint *breakpoints_items(const Buffer *breakpoints) {
  return (void *)breakpoints->data;
}

// Appends the breakpoints to a buffer of them, in order. Returns false if the budget ran out first.
bool line_find_breakpoints(Scanner *scanner, const Line *line, Buffer *breakpoints);
