// Fits a component to the posterior around a quadratic model: bends it with the valley, and then
// shortens or lengthens each axis until f rises along it about as the component falls.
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

void axis_checks_archive(AxisCheck *checks, size_t count, Archive *archive);
void component_fit_archive(ComponentFit *fit, int dimension, Archive *archive);

void component_fit_begin(ComponentFit *fit, const QuadraticModel *model);
void component_fit_plan(const ComponentFit *fit, const QuadraticModel *model, Batch *batch);
void component_fit_digest(ComponentFit *fit, QuadraticModel *model, const Batch *batch, int first);
