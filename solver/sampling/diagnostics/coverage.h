// The chains set against the mixture: whether they went where its mass is, and the evidence.
#pragma once

#include "solver/sampling/defaults/sizes.h"

#include <stdbool.h>

typedef struct {
  double count, sum, squares;
} Moments;

void moments_add(Moments *moments, double value);
void moments_merge(Moments *total, const Moments *more);

// Bridge sampling (Meng and Wong 1996). With r the posterior's density over the mixture's, these
// are the moments of r / (1 + r) over independence moves' proposals, and of 1 / (1 + r) over kept
// draws. Both are bounded, so neither a thin mixture nor a wide one can make the estimate erratic.
typedef struct {
  Moments proposals, draws;
  double accepted; // of the proposals
} Bridge;

// r / (1 + r), from log r.
double bridge_term(double log_ratio);

typedef struct {
  int count; // of components; 0 without a mixture
  int mode[MOST_COMPONENTS];
  double mass[MOST_COMPONENTS], visits[MOST_COMPONENTS]; // shares by the mixture, and of the draws
  double sample_size;                                    // the effective one behind the masses
  double log_evidence; // by the mixture alone; the bridge corrects it
  Bridge bridge;
} Coverage;

typedef struct {
  bool known;
  double value, error;
} Evidence;

// `ess` is that of the draws, here and below.
Evidence coverage_evidence(const Coverage *coverage, double ess);

// A share of the posterior that the draws hold too little of, beyond chance. `mass` is 0 if there
// is none.
typedef struct {
  double mass, visits;
} Shortfall;

Shortfall coverage_shortfall(const Coverage *coverage, double ess);
