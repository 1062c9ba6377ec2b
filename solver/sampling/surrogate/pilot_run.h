// A pilot run on the surrogate alone, which costs no solve. It tunes its subchains, and shows where
// it has its mass.
#pragma once

#include "solver/sampling/surrogate/surrogate.h"

typedef struct {
  int count;     // 0 if the surrogate is not finite at its centre
  double *draws; // a point after each sweep
} PilotRun;

// Sets the surrogate's steps, and the length of a subchain.
PilotRun pilot_run(Arena *arena, Surrogate *surrogate, Target *target, int sweeps, Stream *stream);

void pilot_run_moments(const PilotRun *pilot, int dimension, double *mean, double *covariance);
