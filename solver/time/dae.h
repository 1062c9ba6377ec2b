// A system F(t, y, y') = 0 to be stepped in time, and how to step it.
#pragma once

#include "solver/linear/linear.h"

typedef struct {
  double t;
  const double *y, *rate; // rate is NULL in a steady problem
} Instant;

typedef struct {
  MPI_Comm comm;
  int size;   // unknowns on this rank
  int states; // unknown i is a value of state i % states
  LinearSolver *linear;
  void *context;

  // Clears *ok, on every rank, if F is not finite.
  PetscErrorCode (*residual)(void *context, Instant at, double *residual, bool *ok);
  // The values of dF/dy + shift dF/dy', in the linear solver's pattern.
  PetscErrorCode (*jacobian)(void *context, Instant at, double shift, const double **values,
                             bool *ok);
  // Imposes prescribed values on y, and computes y' where there is one. Sets differential[i] to 1
  // there and to 0 elsewhere; sets *unsolved, on every rank, if some y must still be solved for.
  PetscErrorCode (*restart)(void *context, double t, double *y, double *rate, double *differential,
                            bool *unsolved, bool *ok);
} Dae;

typedef struct {
  double start, rtol;
  bool has_atol;
  double atol;
  // Without `atol`, each state's absolute tolerance is this share of rtol times its peak so far.
  double peak_share;
  int max_steps;
  int least_steps; // keeps steps too short to miss an event in the forcing; 0 for no limit
  // Where F has a jump or a kink, which BDF's error estimate would underrate. The stepper restarts
  // there. They are read at each solve, in any order.
  int break_count;
  double *breaks;
} TimeSettings;
