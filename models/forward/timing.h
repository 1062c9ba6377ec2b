// What the ODE and PDE models share: the `time` section, and setting up the stepper's scales.
#pragma once

#include "models/forward/events.h"
#include "solver/breakpoints/time_tables.h"
#include "solver/time/stepper.h"

typedef struct {
  Tolerances tolerances;
  int listed_count;
  const Expression **listed; // the breaks in the problem file
  Events events;
  int formula_count;
  const Expression **formulas; // of the equations
  const SharpFactors *forcing; // of the time; may be NULL
  const SharpFactors **of_states;
  TimeTables time_tables;
  int signal_count; // 0 unless it is solved by its modes
  const Expression **signals;
  // In a solver.
  const Forward *solver;
  double end;
  PointEval eval, time_table_eval;
  Scanner *scanner;
  long generation; // of the scanner, when `found` was
  Buffer *found;
  bool has_all_switches, has_all_features;
} Timing;

// Reads the section, which may be absent, and defines `t`. `timing->tolerances` holds the defaults.
PetscErrorCode timing_read(Forward *forward, Timing *timing);

// An equation's `initial` or, if that is `steady`, its `guess`; NULL if it has none.
PetscErrorCode timing_read_start(const Forward *forward, const Node *equation, const Node **first,
                                 bool *is_steady);
// The formula, with the start in the place of t.
const Expression *timing_at_start(const Forward *forward, const Expression *formula);
void timing_describe(const Timing *timing, bool starts_steady, Buffer *text);

// Tells the stepper of a formula in the equations.
void timing_note_formula(Forward *forward, Timing *timing, const Expression *formula);

// Call it once, after every formula has been noted.
// `constant_size` is the number of unknowns if the equations are linear with constant coefficients,
// and else 0.
void timing_finish(Forward *forward, Timing *timing, int constant_size);

// Gives a solver's copy breaks of its own.
void timing_start(Forward *solver, Timing *timing);

// Finds the breaks for the current parameters. Returns a failure, or NULL.
const char *timing_prepare(Timing *timing);

// Of the latest solve.
void timing_inspect(const Timing *timing, Warnings *warnings);

// Solves at the current parameters until the stepper knows the states' scales, and whether
// its event detection must be thorough. A solver that has a reference takes its scales from that.
PetscErrorCode timing_calibrate(Forward *solver, Stepper *stepper);
