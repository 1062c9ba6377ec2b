// A system F(t, y, y') = 0 or F(t, y, y', y'') = 0 to be stepped in time, and how to step it.
#pragma once

#include "solver/breakpoints/event_detection.h"
#include "solver/breakpoints/state_breakpoints.h"
#include "solver/linear/linear.h"
#include "solver/time/signals.h"
#include <float.h>

typedef struct {
  double t;
  const double *y, *rate; // rate is NULL in a steady problem
  // y'', for all unknowns. NULL in a first-order system, and wherever `rate` is.
  const double *acceleration;
  // The Jacobian is dF/dy + shift dF/dy' + inertia_shift dF/dy''.
  double inertia_shift;
  // Within a step, d content/dt is shift * content + lag. NULL otherwise, or if there is no
  // content.
  const double *lag;
  double shift;
  const double *sizes; // of each kind of unknown, for a Jacobian
  bool is_raw;         // y is to be taken as it is, without its Dirichlet values
} Instant;

// The solution throughout the step just taken. Times count from `origin`.
typedef struct {
  double origin, from, to;
  double rounding; // an output this near the step's end belongs to the next
  bool is_last;    // none follows
  const void *context;
  // The instant's arrays last until the next call.
  PetscErrorCode (*at)(const void *context, double elapsed, Instant *at);
} Interpolant;

typedef struct {
  MPI_Comm comm;
  int size;           // unknowns on this rank
  int states;         // unknown i is a value of state i % states, but for the last `lumped`
  int lumped;         // each is a kind of its own, and the same on every rank
  const Space *space; // NULL without a mesh
  int first_node;     // of that space, among those whose unknowns it holds
  // Optional, by state: how many in a row, from this one, are one vector and so share a size.
  const int *components;
  // Optional, by kind: the other part of the same complex amplitude, with which it shares a size.
  const int *other_parts;
  // Optional, by kind: it only enforces a constraint, as a fluid's pressure does. Its error follows
  // from the others', and no step length would bring its estimate down (Brenan et al. 1996).
  const bool *is_multiplier;
  // With those, by state: the speed that a unit of this pressure would cause, by the latest
  // Jacobian. The velocity is the vector just before it.
  const double *mobilities;
  LinearSolver *linear;
  void *context;

  // Clears *ok, on every rank, if F is not finite.
  PetscErrorCode (*residual)(void *context, Instant at, double *residual, bool *ok);
  // The values of dF/dy + shift dF/dy' + at.inertia_shift dF/dy'', in the linear solver's pattern.
  PetscErrorCode (*jacobian)(void *context, Instant at, double shift, const double **values,
                             bool *ok);
  // By kind: whether F reads its y''. NULL in a first-order system. F must be linear in y'', and a
  // Dirichlet row stays y - value.
  const bool *has_inertia;
  // With inertia: fills y' at the start, for all unknowns. Only the kinds with inertia are read.
  PetscErrorCode (*initial_rates)(void *context, double t, double *rate, bool *ok);
  // Radau's method steps a system with inertia, and a first-order one that asks for it: because it
  // swings, or because its observer differentiates the interpolant.
  bool needs_collocation;
  bool has_constant_jacobian; // if that is known
  // Optional: puts the Dirichlet values into y.
  PetscErrorCode (*impose)(void *context, double t, double *y, bool *ok);
  // NULL if only an implicit step can give the rates: with lumped unknowns, or a consistent mass.
  // Radau's method does not use it.
  // Imposes Dirichlet values on y, and computes y' where there is one. Sets differential[i] to 1
  // there and to 0 elsewhere; sets *unsolved, on every rank, if some y must still be solved for.
  PetscErrorCode (*restart)(void *context, double t, double *y, double *rate, double *differential,
                            bool *unsolved, bool *ok);
  // Sets the states as one of the problem's events says. Its context is the observer's.
  PetscErrorCode (*apply_event)(void *context, int event, Instant at, double *y, bool *ok);
  // Optional: sees each step, and the last twice. If the solve ends at a switch, the last is one
  // beyond it. Its context is the observer's.
  PetscErrorCode (*follow)(void *context, const Interpolant *step);
  bool observes_rates;
  // Optional: the only unknowns that the observer reads.
  int observed_count;
  const int *observed;
  // Optional: what is conserved, for the rows of F that begin with its rate, and 0 for the others.
  PetscErrorCode (*content)(void *context, Instant at, double *content, bool *ok);
  bool content_reads_time;
  // With lumped unknowns: works out these globals, into the environment.
  PetscErrorCode (*measure)(void *context, Instant at, int count, const int *globals, bool *ok);
  // Optional: functions whose zeros are switches of F.
  int switch_count;
  void (*switches)(void *context, Instant at, double *levels);
} Dae;

static inline int dae_kinds(const Dae *dae) {
  return dae->states + dae->lumped;
}

static inline bool dae_is_collocated(const Dae *dae) {
  return dae->has_inertia || dae->needs_collocation;
}

static inline int dae_kind_of(const Dae *dae, int unknown) {
  int spread = dae->size - dae->lumped;
  return unknown < spread ? unknown % dae->states : dae->states + unknown - spread;
}

// Raises each kind's size to the largest of its magnitudes, over all ranks.
void dae_raise_sizes(const Dae *dae, const double *values, double *sizes);

// A fluid at rest has only its pressure's rounding for a velocity, and a shear flow the reverse.
// This raises each size to a small share of what the other would cause, whatever their units.
void dae_balance_sizes(const Dae *dae, double *sizes);

// Where the forcing is read for a steady start.
static inline double time_just_before(double start, double end) {
  return start - 4 * DBL_EPSILON * fabs(start) - 1e-15 * (end - start) - 1e-300;
}

typedef struct {
  double at;
  int event;
} ScheduledEvent;

typedef struct {
  double start, rtol;
  bool has_atol;
  double atol;
  // Without `atol`, each state's absolute tolerance is this share of rtol times its peak so far.
  double peak_share;
  int max_steps, steps_per_break;
  int least_steps; // keeps steps too short to miss an event in the forcing; 0 for no limit
  // Breakpoints in time, in order, which are read at each solve. The stepper restarts at a jump or
  // a kink, which BDF's error estimate would underrate, and ends a step at the others.
  Buffer *breaks;
  Buffer *events;                      // of ScheduledEvent, in order; each is among the breaks too
  StateBreakpoints *state_breakpoints; // NULL if no state has any
  EventDetector *detector;             // may be NULL
  bool is_thorough;                    // see event_detection.h
  // If the equations are linear with constant coefficients, and their modes should be used. Else
  // NULL.
  Signals *signals;
} TimeSettings;
