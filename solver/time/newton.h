// Solves a Dae for a steady state, or for one backward Euler step, by a damped Newton's method that
// needs no scale for the equations.
#pragma once

#include "solver/time/dae.h"

typedef struct Newton Newton;

// A steady state is the limit of an infinitely long step. What has inertia starts the step at rest.
typedef struct {
  double t;
  const double *from;  // NULL for a state of rest
  double length;       // of the step
  const double *sizes; // the least that each kind's counts as; may be NULL
  const double *since; // the time of the content at `from`, if that is not t; else NULL
  // For a last attempt: it damps further, and where that stalls goes on by whole steps. It then
  // converges more often, but also to roots far from the guess.
  bool persists;
} EulerStep;

// The Dae must last as long.
Newton *newton_create(Arena *arena, const Dae *dae);

// Improves the first guess in y to the solution, or clears *ok.
PetscErrorCode newton_solve(Newton *newton, EulerStep euler, double *y, bool *ok);
