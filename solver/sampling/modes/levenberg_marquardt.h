// A descent by Levenberg and Marquardt's method, with a trust region. A step that leaves a curved
// valley is brought back to it by the residuals' second-order change (Transtrum and Sethna 2012).
#pragma once

#include "solver/sampling/modes/quadratic_model.h"

typedef enum {
  DESCENT_ARRIVING,
  DESCENT_DIFFERENCING,
  DESCENT_TRYING,
  DESCENT_CORRECTING,
  DESCENT_RESTS, // the quadratic model is of its last point; f is infinite if its first failed
} DescentPhase;

enum { DESCENT_MEMORY = 6 };

typedef struct {
  DescentPhase phase;
  int steps, most_steps, looks; // looks: differences taken at this point
  double radius, damping;
  double recent[DESCENT_MEMORY]; // f before the latest steps
  double u[MOST_DENSE];          // the step being tried, in lengths of the axes
  double expected, stride; // the fall that the model promises for it, and its length in scores
} Descent;

// From the quadratic model's point, with its axes as a first guess.
void descent_begin(Descent *descent, const QuadraticModel *model, int most_steps);

void descent_plan(const Descent *descent, const QuadraticModel *model, Probes *probes);
PetscErrorCode descent_digest(Descent *descent, QuadraticModel *model, const Probes *probes,
                              int first);

// Whether, at its present deadline, it would take too long to come down to this f.
bool descent_is_hopeless(const Descent *descent, const QuadraticModel *model, double f);
