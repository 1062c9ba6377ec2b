// How a guide has fared. A weight is the posterior's density over the guide's, given as its log.
//
// The danger is a place where the guide is too thin: chains come there seldom, and then stick.
#pragma once

#include <stdbool.h>

enum { HEAVIEST_KEPT = 48 };

typedef struct {
  double legs, accepted;
  double thin;                    // legs that began where the guide is far too thin
  double heaviest[HEAVIEST_KEPT]; // weights of legs' ends, falling; not their logs
} Record;

void record_start(Record *record, double log_weight);
void record_end(Record *record, double log_weight, bool accepted);
void record_merge(Record *total, const Record *more);

// The shape of the weights' tail, as Vehtari et al. (2024) use it. Above 0.7, they cannot be
// trusted.
double record_pareto_k(const Record *record);

// Why the draws so far may miss part of the posterior, or cost more than plain ones; or NULL.
const char *record_fault(const Record *record);
