// Reads the sensors of `rate` and `peak`, step by step, for an ODE or a PDE.
#pragma once

#include "solver/fem/global.h"
#include "solver/time/dae.h"

typedef struct TimeMeasures TimeMeasures;

typedef struct {
  Globals globals;
  const Environment *environment;
  const Sensor *sensors;
  int sensor_count;
  void *context;
  // Works out the other measures into the environment, at a new instant or, for NULL, at the last.
  // Without it, the formulas read the states themselves.
  PetscErrorCode (*read)(void *context, const Instant *at, Dependencies dependencies);
  bool writes_zeros; // on all but one of the ranks whose readings are added up
} TimeMeasureSetup;

// NULL if there is no such sensor.
TimeMeasures *time_measures_create(Arena *arena, TimeMeasureSetup setup);

// Before each solve. It may be given NULL.
void time_measures_begin(TimeMeasures *all);

// Fills the readings of those whose times the step covers.
PetscErrorCode time_measures_follow(TimeMeasures *all, const Interpolant *step, double *readings);
