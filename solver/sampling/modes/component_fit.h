// Fits a component to the quadratic model under it: bends it with the valley, and then shortens or
// lengthens each axis until f rises along it about as the component falls.
#pragma once

#include "solver/sampling/modes/quadratic_model.h"

// What was seen two lengths out along an axis.
typedef struct {
  double rise[2]; // of f, ahead and behind
  bool shortened, fits;
} AxisCheck;

typedef enum { FIT_BENDING, FIT_MEASURING, FIT_DONE } FitPhase;

typedef struct {
  FitPhase phase;
  int rounds;
  AxisCheck axis_checks[MOST_DENSE];
} ComponentFit;

void component_fit_begin(ComponentFit *fit, const QuadraticModel *model);
void component_fit_plan(const ComponentFit *fit, const QuadraticModel *model, Probes *probes);
void component_fit_digest(ComponentFit *fit, QuadraticModel *model, const Probes *probes,
                          int first);
