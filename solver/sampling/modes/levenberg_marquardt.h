// The minimiser for least squares: Levenberg and Marquardt's method, with a trust region. A step
// solves (H + damping I) s = -gradient in scores. One that leaves a curved valley is brought back
// to it by the residuals' second-order change (Transtrum and Sethna 2012).
#pragma once

#include "solver/sampling/modes/quadratic_model.h"

typedef enum {
  DESCENT_ARRIVING,
  DESCENT_DIFFERENCING,
  DESCENT_TRYING,
  DESCENT_CORRECTING,
  DESCENT_RESTS, // the quadratic model is of its last point; f is infinite if its first failed
} DescentPhase;

typedef struct {
  DescentPhase phase;
  int steps, most_steps, models_here; // the last are the quadratic models made at this point
  double radius, damping;
  double recent[DESCENT_MEMORY]; // f before the latest steps
  double u[MOST_DENSE];          // the step being tried, in lengths of the axes
  double expected, stride; // the fall that the model promises for it, and its length in scores
} Descent;

// From the quadratic model's point, with its axes as a first guess.
void descent_begin(Descent *descent, const QuadraticModel *model, int most_steps);

void descent_archive(Descent *descent, int dimension, Archive *archive);

void descent_plan(const Descent *descent, const QuadraticModel *model, Batch *batch);
PetscErrorCode descent_digest(Descent *descent, QuadraticModel *model, const Batch *batch,
                              int first);

// Whether, at its present rate, it would take too long to come down to this f.
bool descent_is_too_slow(const Descent *descent, const QuadraticModel *model, double f);
