// Ordinary differential equations as a Dae. Without a rate, its residual is that of a state of
// rest.
#pragma once

#include "solver/field/point_eval.h"
#include "solver/time/dae.h"

typedef struct {
  int count;
  const Expression **formulas, **slopes; // slopes by formula and state; NULL where 0
  int switch_count;
  const Expression **switches; // what passes 0 where a rate jumps with the states
} Rates;

// Each rank solves it whole, since it is too small to share.
Dae rates_as_dae(Arena *arena, const Rates *rates, const Environment *environment);

// Whether a small disturbance of this state of rest would grow.
bool rates_are_unstable(const Rates *rates, const Environment *environment, double t,
                        const double *y);

// Returns whether all are finite.
bool point_eval_all(PointEval eval, int count, double t, const double *y, double *values);
