// IDA, wired to a Dae: its residual, its linear solver and its error weights.
#pragma once

#include "solver/time/content_history.h"
#include "solver/time/dae.h"
#include "solver/time/vector.h"

#include <ida/ida.h>

// For calls that fail only by misuse or for want of memory.
#define SundialsCall(...)                                                                          \
  do {                                                                                             \
    int flag_ = (__VA_ARGS__);                                                                     \
    if (flag_ < 0) return fail_running("SUNDIALS gave code %d in %s", flag_, #__VA_ARGS__);        \
  } while (0)

typedef struct {
  Dae dae;
  const TimeSettings *settings;
  SUNContext context;
  void *ida;
  N_Vector y, rate, differential, output, output_rate;
  double *acceleration, *output_acceleration; // only Radau's method fills them
  SUNMatrix matrix;
  SUNLinearSolver solver;
  double origin;           // IDA counts time from here, so that a late clock costs it no digits
  bool is_stepping;        // rather than seeking consistent values
  ContentHistory *history; // NULL without a content
  double *accepted;        // y at the start of the step; NULL if no step is ever refused
  double content_time;     // at which y last held its content
  double rounding_floor;   // no tolerance is below this share of `scales`
  const double *scales;    // by kind
  double accepted_at;      // since the origin
  double earliest, latest; // the forcing is read within these times, off any jump at either end
  double *peaks;           // per kind, the largest magnitude so far in this solve
  double *floors;          // per kind, what a smaller peak counts as
  double *sizes, lumped_weight, total_size;
  int linear_failures;  // since time last moved on
  PetscErrorCode fatal; // an error that a callback could not return
} Integrator;

PetscErrorCode integrator_create(Arena *arena, Dae dae, const TimeSettings *settings,
                                 Integrator **integrator);

// Each kind's magnitude so far in this solve.
const double *integrator_sizes(Integrator *integrator);

double integrator_absolute_tolerance(const Integrator *integrator, int kind);

// At a restart: gives the kinds that are still at zero a size to be judged by.
void integrator_set_floors(Integrator *integrator);

// Its values and their derivatives, at a restart.
Instant integrator_present(const Integrator *integrator);

// Moves y along its rates for a very short time. Rates that would move it far are left over from
// a step that failed, and are not followed.
void integrator_drift(Integrator *integrator, double time);

// When the forcing is read, for this time since the origin.
double integrator_time(const Integrator *integrator, double elapsed);

// Clears *ok if the step to y passes over a feature of the equations.
PetscErrorCode integrator_check_step(const Integrator *integrator, double elapsed, const double *y,
                                     bool *ok);

// Notes that a step has ended, or that the first begins, with y at this time since the origin.
PetscErrorCode integrator_accept(Integrator *integrator, double elapsed, bool *ok);
