// Posterior predictive draws and pointwise log-likelihoods, made from the stored predictions.
#pragma once

#include "app/results/results.h"
#include "models/problem/evaluator.h"

typedef struct {
  int chain, index; // in the series of predictions
  const double *predictions;
  const double *replicates;      // simulated measurements; the same on every pass
  const double *log_likelihoods; // of each row
  const Evaluator *evaluator;    // at the draw
} PredictiveDraw;

// Visits every `skip`-th of each chain's draws that have stored predictions.
PetscErrorCode each_predictive_draw(const Results *results, int skip,
                                    PetscErrorCode (*visit)(void *context,
                                                            const PredictiveDraw *draw),
                                    void *context);

// Simulates every row's measurement, given its prediction and the evaluator's values. A row
// whose noise is unusable there gets NaN.
void simulate_measurements(const Evaluator *evaluator, const double *predictions, Stream *stream,
                           double *measurements);
