// The two rules of a secant step, whose momentum p has a Laplace law, so that f + |p| is conserved.
// The secant kernel and the subchains on a surrogate share them.
#pragma once

#include <math.h>

#include "solver/base/stream.h"
#include "solver/sampling/defaults/chains.h"

// Perhaps redraws the momentum, and returns the step to try.
static inline double secant_step(Stream *stream, double length, double refreshment,
                                 double *momentum) {

  if (stream_uniform(stream) < refreshment) *momentum = stream_laplace(stream);
  return copysign(length * (1 + SECANT_JITTER * (2 * stream_uniform(stream) - 1)), *momentum);
}

// Pays for a rise of f out of the momentum or, if that is too small, reverses it.
static inline bool secant_passes(double rise, double *momentum) {
  bool passes = fabs(*momentum) > rise;
  *momentum = passes ? copysign(fabs(*momentum) - rise, *momentum) : -*momentum;
  return passes;
}
