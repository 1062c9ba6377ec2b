// The surrogate: f with a polynomial in the model's place, and with the prior and the noise exact.
// It is infinite far from its centre. Chains of secant sweeps run on it without any solve.
#pragma once

#include "solver/sampling/surrogate/polynomial.h"

typedef struct {
  Polynomial polynomial;
  double *steps; // by direction
  int sweeps;    // in a subchain
  // The log of the mean of exp(surrogate - f), over the surrogate's own draws.
  double log_normaliser;
  bool is_auxiliary; // a whole plain sweep and all the independence moves go with each subchain
} Surrogate;

Surrogate surrogate_create(Arena *arena, const Target *target);
void surrogate_archive(Surrogate *surrogate, Archive *archive);

double surrogate_value(const Surrogate *surrogate, Target *target, const double *x);

// A point on the surrogate, with all that makes a step from it cheap.
typedef struct {
  const Surrogate *surrogate;
  Target *target;
  double f, squares; // the second of the inputs
  double *x, *u, *momentum, *successes;
  int *order;
  double *levels, *slopes; // the second by input, up to the second degree
  double *trial_x, *trial_levels, *outputs, *monomials;
} SurrogateChain;

// With fresh momenta.
SurrogateChain surrogate_chain_start(Arena *arena, const Surrogate *surrogate, Target *target,
                                     const double *x, Stream *stream);
void surrogate_chain_sweep(SurrogateChain *chain, Stream *stream);
