// The warm-up schedule. An exact kernel adapts in windows of doubling length, until one holds
// enough effective draws to estimate the posterior's shape. Then the user's kernel is burnt in.
#pragma once

#include "solver/sampling/warmup/adaptation.h"

typedef enum { WARMUP_ADAPTING, WARMUP_BURN_IN, WARMUP_DONE } WarmupPhase;

typedef struct {
  const SamplerSettings *settings;
  const Target *target;
  Tuning *tuning;
  ChainRun *runs;
  bool has_independence_moves, has_surrogate; // set by the caller, and not archived
  Adaptation adaptation;
  WarmupPhase phase;
  int64_t window;          // sweeps in the current window
  int64_t swept;           // sweeps in earlier windows
  double correlation_time; // in sweeps, of the slowest coordinate
  bool mixed;              // the chains were seen to mix
  int relocations;         // times a chain was taken out of a poor local mode
} Warmup;

void warmup_archive(Warmup *warmup, Archive *archive);

// Opens the first window, given the tuning's basis.
void warmup_begin(Warmup *warmup);

// Learns from the window that all chains have finished, and opens the next or ends warm-up.
// Chains are left where they are if they were started in different modes.
PetscErrorCode warmup_end_window(Warmup *warmup, bool several_modes);

// The kernel of the current phase.
const Kernel *warmup_kernel(const Warmup *warmup);
