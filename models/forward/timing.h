// What the ODE and PDE models share: the `time` section, and setting up the stepper's scales.
#pragma once

#include "models/forward/forward.h"
#include "solver/time/stepper.h"

typedef struct {
  TimeSettings settings;
  int count, listed; // breaks given by formulas; the first few are in the problem file's list
  const Expression **breaks;
  Buffer *kinks; // the times of the others
  int forcing_count;
  const Expression **forcings; // the formulas of the equations that read t
  bool has_max_steps;
  Gauge gauge; // of the breaks, in a solver
} Timing;

// Reads the section, which may be absent, and defines `t`. `timing->settings` holds the defaults.
PetscErrorCode timing_read(Forward *forward, Timing *timing);

// Tells the stepper of a formula in the equations.
void timing_note_formula(Forward *forward, Timing *timing, const Expression *formula);

// Finds the breaks. Call it once, after every formula has been noted.
void timing_finish(Forward *forward, Timing *timing);

// Gives a solver's copy breaks of its own.
void timing_start(const Forward *solver, Timing *timing);

// Evaluates the breaks for the current parameters. Returns a failure, or NULL.
const char *timing_prepare(Timing *timing);

// Solves at the current parameters until the stepper knows the states' scales.
PetscErrorCode timing_calibrate(Forward *solver, Stepper *stepper, int site_count);
