// What the user asks of the sampler.
#pragma once

#include "solver/sampling/kernels/kernel.h"

enum { AUTOMATIC = -1 };

typedef enum { SELECTION_AUTO, SELECTION_UNIFORM, SELECTION_OPTIMAL, SELECTION_WEIGHTS } Selection;
typedef enum { LOCAL_AUTO, LOCAL_ALWAYS, LOCAL_NEVER } LocalUpdates;

typedef enum { SURROGATE_AUTO, SURROGATE_ALWAYS, SURROGATE_NEVER } SurrogateUse;

typedef struct {
  const Kernel *kernel;
  BasisKind basis;
  Selection selection;
  const double *weights;
  bool has_gamma, has_step;
  double gamma, step;
  LocalUpdates local_updates;
  SurrogateUse surrogate;
  int survey; // solves to spend on it, 0 for none, or AUTOMATIC
  int chains, ranks_per_chain;
  uint64_t seed;
  int warmup, thin; // in sweeps, or AUTOMATIC
  int draws;        // per chain, or AUTOMATIC to go on until `ess` and `r_hat` are met
  double ess, r_hat;
  int max_draws;
  double max_time; // seconds; infinite if there is no cap
} SamplerSettings;

static inline bool kernel_uses_gamma(const Kernel *kernel) {
  return kernel->family == FAMILY_SECANT || kernel->family == FAMILY_UNDERDAMPED;
}

static inline bool settings_share_goal(const SamplerSettings *a, const SamplerSettings *b) {
  return a->draws == b->draws &&
         (a->draws != AUTOMATIC || (a->ess == b->ess && a->r_hat == b->r_hat));
}

static inline bool settings_adapt_nothing(const SamplerSettings *settings) {
  return settings->basis == BASIS_NATURAL && settings->has_step &&
         (settings->has_gamma || !kernel_uses_gamma(settings->kernel));
}

// Whether these settings leave the order and direction of moves to the target's local sweep.
static inline bool settings_allow_local_sweep(const SamplerSettings *settings) {
  return settings->kernel->family == FAMILY_SECANT && settings->basis != BASIS_WHITENED &&
         settings->selection == SELECTION_AUTO && settings->local_updates != LOCAL_NEVER;
}
