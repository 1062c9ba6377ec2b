// Sweeps on a guide alone, which cost no solve. They tune its legs, and show where it has its mass.
#pragma once

#include "solver/sampling/guide/guide.h"

typedef struct {
  int count;     // 0 if the guide is not finite at its centre
  double *draws; // a point after each sweep
} Roaming;

// Sets the guide's steps, and the length of a leg.
Roaming roam(Arena *arena, Guide *guide, Target *target, int sweeps, Stream *stream);

void roaming_moments(const Roaming *roaming, int dimension, double *mean, double *covariance);
