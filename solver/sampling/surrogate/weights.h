// Judges a surrogate by its importance weights: the posterior's density over the surrogate's. The
// danger is a place where they are large, since chains come there seldom, and then stick.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/defaults/sizes.h"

typedef struct {
  double subchains, accepted;
  double sticking;                // subchains that began at a very large weight
  double heaviest[HEAVIEST_KEPT]; // weights of subchains' ends, falling; not their logs
} SubchainWeights;

void weights_archive(SubchainWeights *weights, Archive *archive);

void weights_note_start(SubchainWeights *weights, double log_weight);
void weights_note_end(SubchainWeights *weights, double log_weight, bool accepted);
void weights_merge(SubchainWeights *total, const SubchainWeights *more);

// The shape of the weights' tail, as Vehtari et al. (2024) use it. Above 0.7, they cannot be
// trusted.
double weights_pareto_k(const SubchainWeights *weights);

// Why the draws so far may miss part of the posterior, or cost more than plain ones. The numbers
// are stored.
typedef enum { FAULT_NONE, FAULT_STICKING, FAULT_HEAVY_TAIL, FAULT_FEW_ACCEPTED } SurrogateFault;

SurrogateFault weights_fault(const SubchainWeights *weights);

// A clause for a message; empty for FAULT_NONE.
const char *surrogate_fault_text(SurrogateFault fault);
