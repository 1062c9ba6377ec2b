// Solves a linear Dae with constant coefficients exactly, mode by mode, for forcing that is a
// broken line. A row of a long record then costs a few operations for each unknown, and no
// factorisation.
#pragma once

#include "solver/time/dae.h"
#include "solver/time/signals.h"

typedef struct {
  const Dae *dae; // on one rank, and without lumped unknowns
  const TimeSettings *settings;
  const double *outputs; // in order
  int output_count;
  PetscErrorCode (*report)(void *context); // at each distinct one, with its values in y
  void *context;
} ModalTask;

// Whether it should be faster than stepping, for a forcing with so many kinks.
bool modal_pays(int unknowns, long kinks);

// From the initial values in y to the last. If the modes would lose too many digits, or anything is
// not finite, it reports nothing, leaves y as it was, and clears *is_solved.
PetscErrorCode modal_solve(ModalTask task, double *y, bool *is_solved);
