// The weighted residuals that Gauss-Newton steps need, and a quick fit of the noise levels.
// Both use the likelihood's current values and its latest predictions.
#pragma once

#include "models/posterior/likelihood.h"
#include "models/unknowns/transform.h"

// There is one for each row, one for the log of each noise scale, and two for each element whose
// prior uses other parameters. NO_RESIDUALS if the model has an energy.
int residuals_count(const Problem *problem);
void residuals_fill(const Likelihood *likelihood, const Transform *transform, double *values,
                    double *weights);

// Moves one coordinate that enters only the noise, in x and in the current values.
void residuals_fit_noise(const Likelihood *likelihood, int coordinate, const Scores *scores,
                         double *x);
