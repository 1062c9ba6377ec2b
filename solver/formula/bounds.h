// Bounds on a formula while its inputs range over intervals. They find what sampling steps over.
#pragma once

#include "solver/formula/expression.h"

// Holds every value that is a number. It is empty, with low > high, if none is.
typedef struct {
  double low, high;
  bool maybe_nan;
} Interval;

static inline Interval interval_of(double low, double high) {
  return (Interval){low, high, false};
}

// Fills bounds[p] for every subexpression that is no input. The caller has filled those of the
// inputs. Bounds are never too narrow. They are too wide where an input appears twice, by an amount
// that shrinks with its interval.
void bound_subexpressions(Subexpressions subs, Interval *bounds);

// The same for one subexpression, whose operands have theirs.
void bound_subexpression(Subexpressions subs, int place, Interval *bounds);
