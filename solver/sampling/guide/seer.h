// A target that solves nothing. Where a point has not been solved ahead, it answers as the guide
// foretells, so a chain that is run on it shows which points it will probably need.
#pragma once

#include "solver/sampling/guide/guide.h"

enum { ERROR_FORESEEN = 903 }; // not a failure: the point that was sought has come up

typedef struct {
  Target target;
  Target *full;
  const Guide *guide;
  int unknown_left; // to pass over
  double *x;        // the latest that was tried
} Seer;

Seer seer_create(Arena *arena, Target *full, const Guide *guide, int depth);
