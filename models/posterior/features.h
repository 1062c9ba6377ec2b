// What the survey needs of the data besides f: the target's features, and a quick fit of the noise.
// All of it is at the likelihood's current values, and its latest predictions.
#pragma once

#include "models/posterior/likelihood.h"
#include "models/unknowns/chart.h"

// Each row's level, the log of each noise scale, and two for each element whose prior uses other
// parameters. NO_FEATURES if the model has an energy.
int features_count(const Problem *problem);
void features_fill(const Likelihood *likelihood, const Chart *chart, double *values,
                   double *weights);

// Moves one coordinate that enters only the noise, in x and in the current values.
void features_fit_noise(const Likelihood *likelihood, int coordinate, const Scores *scores,
                        double *x);
