// Weighs the mixture's components by importance sampling, and finds the gaps between them, as in
// Raftery and Bao's incremental mixture (2010). Every draw so far counts, against the mixture of
// all their sources.
#pragma once

#include "solver/sampling/mixture/mixture.h"
#include "solver/sampling/target/batch.h"
#include "solver/sampling/target/point_list.h"

typedef struct {
  PointList draws;
  double counts[MOST_COMPONENTS]; // of the draws from each component
} ImportanceSample;

// Plans draws from each component that has none yet, and about `more` from all, by their weights.
void importance_plan(ImportanceSample *sample, const Mixture *mixture, Stream *stream, int more,
                     Batch *batch);
void importance_digest(ImportanceSample *sample, const Batch *batch);

// Sets the components' weights and masses, and the mixture's evidence, efficiency and sample size.
// Lists the draws that lie in gaps, heaviest first, and returns their share of the
// posterior.
double importance_weigh(const ImportanceSample *sample, Mixture *mixture, PointList *gaps);
