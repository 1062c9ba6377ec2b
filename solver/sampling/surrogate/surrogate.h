// The surrogate: f with a polynomial in the model's place, and with the prior and the noise exact.
//
// A subchain is many secant sweeps on it. One true solve then accepts the subchain's end with
// probability min(1, exp(-rise of (f - surrogate))), which is exact for any surrogate (Liu 2001;
// Christen and Fox 2005). That needs a fixed length, an order whose law is the same backwards, and
// momenta of the subchain's own. Far from its centre the surrogate is infinite, and there a
// subchain stays where it is.
#pragma once

#include "solver/sampling/kernels/chain.h"
#include "solver/sampling/surrogate/polynomial.h"
#include "solver/sampling/surrogate/weights.h"

typedef struct {
  Polynomial polynomial;
  double *steps;     // by direction
  int sweeps;        // in a subchain
  double level;      // the log of the mean of exp(surrogate - f), over the surrogate's own draws
  bool is_auxiliary; // a whole plain sweep and all the independence moves go with each subchain
} Surrogate;

Surrogate surrogate_create(Arena *arena, const Target *target);
void surrogate_archive(Surrogate *surrogate, Archive *archive);

// Of a sweep on a polynomial, in seconds, by a fixed model like that of a target's `solve_cost`.
double surrogate_sweep_cost(const Target *target, int inputs, int degree);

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

// One subchain. The target is attached to the chain's point.
PetscErrorCode subchain_step(const Surrogate *surrogate, Target *target, Chain *chain,
                             SubchainWeights *record);
