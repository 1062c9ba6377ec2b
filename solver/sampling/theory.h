// The convergence theory of Ding, Li, Lu and Wright (2021), with the constants of f at a point.
#pragma once

#include "solver/sampling/modes/optimum.h"
#include "solver/sampling/warmup/adaptation.h"

typedef struct {
  int dimension;
  double mu, lipschitz; // the Hessian's extreme eigenvalues; f is convex here only if mu > 0
  double *diagonal;     // the L_i
} Constants;

// By finite differences at a mode: from the whole Hessian, or if that would be too large, by
// Lanczos' method on differences of gradients.
PetscErrorCode theory_measure(Arena *arena, Target *target, const Optimum *mode,
                              Constants *constants);

// phi_i, in proportion to L_i^(2/3).
void theory_optimal_selection(const Constants *constants, double *probabilities);

typedef struct {
  double gamma, step; // the largest that the theorem allows
  // Partial derivatives needed for an error epsilon in Wasserstein distance, without constants and
  // logarithms: this over epsilon, or for RC-LMC over its square.
  double cost;
} Bound;

Bound theory_ulmc(const Constants *constants);
Bound theory_rc_ulmc(const Constants *constants, const double *probabilities);
double theory_rc_lmc_cost(const Constants *constants, const double *probabilities);

// How a given gamma or step lies outside its theorem, in words; NULL if it is not seen to. The
// limits used are upper bounds that warm-up's curvatures give, so a breach is never a false alarm.
const char *theory_breach(Arena *arena, const SamplerSettings *settings, const Tuning *tuning,
                          const Adaptation *adaptation, double step);
