// Sets the time stepper's tolerances from the noise, where the problem file leaves them open.
#pragma once

#include "models/posterior/solvers.h"

// How far apart two sets of predictions are, in units of the noise at the evaluator's values.
typedef struct {
  double largest, total; // in one row, and as the root of the sum of squares
} Discrepancy;

// With `is_lenient`, a row counts for less the further it is from its measurement.
Discrepancy discrepancy_of(const Evaluator *evaluator, const double *these, const double *those,
                           bool is_lenient);

// Tightens the tolerances until the predictions at the evaluator's values have converged.
PetscErrorCode tolerances_fit_noise(Solvers *solvers);
