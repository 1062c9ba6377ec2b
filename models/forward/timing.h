// What the ODE and PDE models share: the `time` section, and setting up the stepper's scales.
#pragma once

#include "models/forward/forward.h"
#include "solver/time/stepper.h"

typedef struct {
  TimeSettings settings;
  int listed; // breaks in the problem file, which come before those at the tables' kinks
  const Formula **breaks;
  bool has_max_steps, compares_time, tests_an_instant;
  Buffer *times; // of all breaks
} Timing;

// Reads the section, which may be absent, and defines `t`. `timing->settings` holds the defaults.
PetscErrorCode timing_read(Forward *forward, Timing *timing);

// Tells the stepper of a formula in the equations: whether it varies in time, and its kinks.
void timing_note_formula(Timing *timing, const Formula *formula);

// Call once, after every formula has been noted.
void timing_finish(Forward *forward, Timing *timing);

// Evaluates the breaks for the current parameters. Returns a failure, or NULL.
const char *timing_prepare(Timing *timing);

// Solves at the current parameters until the stepper knows the states' scales.
PetscErrorCode timing_calibrate(Forward *forward, Stepper *stepper, int site_count);
