// For prefetching: a target that solves nothing. Where a point is not known yet, it answers as the
// surrogate predicts, so a chain that is run on it shows which points it will probably need.
#pragma once

#include "solver/sampling/surrogate/surrogate.h"

enum { ERROR_PREDICTED = 903 }; // not a failure: the point that was sought has come up

typedef struct {
  Target target;
  Target *full;
  const Surrogate *surrogate;
  int unknown_left; // to pass over
  double *x;        // the latest that was tried
} Predictor;

Predictor predictor_create(Arena *arena, Target *full, const Surrogate *surrogate, int depth);
