// Exact derivatives of formulas with respect to their inputs, as more nodes of the same graph.
#pragma once

#include "solver/formula/expression.h"
#include <math.h>

// Some inputs of one kind.
typedef struct {
  InputKind kind;
  int first, count;
} Inputs;

// Sets slopes[k * by.count + s] to root k's derivative by input by.first + s, or to NULL where its
// form makes that 0. A subexpression that is switched off adds nothing, even if it is NaN; a jump
// adds nothing; and a slope that is not finite counts as 0. Returns false if the graph would grow
// beyond `most_nodes`.
bool differentiate(Expressions *graph, const Expression *const *roots, int count, Inputs by,
                   int most_nodes, const Expression **slopes);

// Where to read a nonlinear formula's slope, for a state whose values are of this size. A hair
// above u, sqrt(u) at 0 has a slope that Newton's method can use, and max(u, 0) has the one ahead.
static inline double slope_point(double u, double size) {
  return u + 1e-12 * (fabs(u) + size);
}
