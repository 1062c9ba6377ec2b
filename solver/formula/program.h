// Some formulas, compiled to be evaluated together at one point or over an array of points. A
// subexpression that they share is computed once, and again only after an input that it reads has
// changed.
#pragma once

#include "solver/formula/engine.h"
#include "solver/formula/expression.h"
#include <math.h>

// Where the caller puts an input: one value, or one for each point.
typedef struct {
  int index;
  double *values;
} Port;

typedef struct {
  int count;
  Port *items;
} Ports;

// Instructions that read the same kinds of input.
typedef struct {
  unsigned reads;
  int count;
  const Instruction *instructions;
} Tier;

typedef struct {
  int points;           // the most that one run covers
  unsigned varying;     // the kinds of input that differ between points, besides place and states
  const Engine *engine; // may be NULL for one point
} Extent;

typedef struct {
  Extent extent;
  Ports ports[INPUT_KINDS];
  unsigned changed;       // kinds whose ports the caller has written since the last run
  const double **outputs; // by root, then by point
  int tier_count;
  Tier *tiers;
} Program;

Program *program_create(Arena *arena, const Expression *const *roots, int count, Extent extent);

// Brings the outputs up to date, at the first `points` points. If these are more than before, the
// caller counts that as a change of position.
void program_run(Program *program, int points);

#define FOR_PORTS(port, program, kind)                                                             \
  for (const Port *port = (program)->ports[kind].items, /* NOLINT(bugprone-macro-parentheses) */   \
           *const port##_end = (port) + (program)->ports[kind].count;                              \
       (port) < port##_end; (port)++)

// Sets inputs that are the same at all points to values[index], noting whether any has changed.
static inline void program_load(Program *program, InputKind kind, const double *values) {
  FOR_PORTS(port, program, kind) {
    double before = *port->values, now = *port->values = values[port->index];
    if (before != now || !signbit(before) != !signbit(now))
      program->changed |= 1U << (unsigned)kind;
  }
}
