// Goes through the draws that have stored predictions, with the problem set to each in turn.
#pragma once

#include "app/results/results.h"

typedef struct {
  int chain, index; // in the series of predictions
  const double *predictions;
  const double *replicates;      // simulated measurements; the same at every replay
  const double *log_likelihoods; // of each row
} Replayed;

// Visits every `skip`-th such draw of each chain.
PetscErrorCode replay_draws(const Results *results, int skip,
                            PetscErrorCode (*visit)(void *context, const Replayed *draw),
                            void *context);

// Simulates every row's measurement, given its prediction and the problem's current values. A row
// whose noise is unusable there gets NaN.
void simulate_measurements(const Problem *problem, const double *predictions, Stream *stream,
                           double *measurements);
