// The few functions of time through which alone a linear problem is forced, as broken lines.
#pragma once

#include "solver/base/buffer.h"
#include "solver/field/point_eval.h"

// The signals in some formulas: their largest subexpressions that read only the time and
// parameters. Returns how many, or -1 if a formula is not linear in them.
int signals_in(Arena *arena, const Expression *const *formulas, int count,
               const Expression ***signals);

// A corner of the lines. At a jump, several have one time.
typedef struct {
  double t, read_at;
  bool is_output;
  double values[]; // by signal
} Knot;

typedef struct {
  int count;
  PointEval eval;
  Buffer *knots, *coarse;
  // After tracing, the signals are recombined: each is 1 at its own time here, and 0 at the others
  // and at the first knot. Those that added nothing are dropped.
  int rank;
  double *times;
} Signals;

Signals *signals_create(Arena *arena, const Environment *environment,
                        const Expression *const *formulas, int count);

typedef struct {
  double start;
  const Buffer *breaks;
  const double *outputs; // in order
  int output_count;
  double rtol, peak_share;
  size_t most_knots;
} Tracing;

// Returns false if a signal is not finite, or needs too many knots.
bool signals_trace(Signals *signals, Tracing tracing);

static inline size_t knot_bytes(const Signals *signals) {
  return sizeof(Knot) + signals->count * sizeof(double);
}

static inline size_t signals_knot_count(const Signals *signals) {
  return signals->knots->size / knot_bytes(signals);
}

static inline Knot *signals_knot(const Signals *signals, size_t index) {
  return (void *)(signals->knots->data + index * knot_bytes(signals));
}
