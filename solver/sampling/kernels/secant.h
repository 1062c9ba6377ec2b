// The two rules of a secant step, for the kernel and for subchains on a surrogate.
#pragma once

#include <math.h>

#include "solver/base/stream.h"

// Perhaps redraws the momentum, and returns the step to try. Steps vary in length so that a chain
// is not confined to a lattice.
static inline double secant_step(Stream *stream, double length, double refreshment,
                                 double *momentum) {
  const double jitter = 0.3;
  if (stream_uniform(stream) < refreshment) *momentum = stream_laplace(stream);
  return copysign(length * (1 + jitter * (2 * stream_uniform(stream) - 1)), *momentum);
}

// Pays for a rise of f out of the momentum or, if that is too small, reverses it.
static inline bool secant_passes(double rise, double *momentum) {
  bool passes = fabs(*momentum) > rise;
  *momentum = passes ? copysign(fabs(*momentum) - rise, *momentum) : -*momentum;
  return passes;
}
