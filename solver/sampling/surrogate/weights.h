// How a surrogate has fared. A weight is the posterior's density over the surrogate's, given as its
// log.
//
// The danger is a place where the surrogate is too thin: chains come there seldom, and then stick.
#pragma once

#include <stdbool.h>

enum { HEAVIEST_KEPT = 48 };

typedef struct {
  double subchains, accepted;
  double thin;                    // subchains that began where the surrogate is far too thin
  double heaviest[HEAVIEST_KEPT]; // weights of subchains' ends, falling; not their logs
} SubchainWeights;

void weights_note_start(SubchainWeights *record, double log_weight);
void weights_note_end(SubchainWeights *record, double log_weight, bool accepted);
void weights_merge(SubchainWeights *total, const SubchainWeights *more);

// The shape of the weights' tail, as Vehtari et al. (2024) use it. Above 0.7, they cannot be
// trusted.
double weights_pareto_k(const SubchainWeights *record);

// Why the draws so far may miss part of the posterior, or cost more than plain ones; or NULL.
const char *weights_fault(const SubchainWeights *record);
