// The cell Péclet number, above 1 of which these elements make a solution oscillate.
#pragma once

#include "solver/pde/system.h"

// The largest over cells, axes, states and a few times in [start, end], for the states in
// system->u.
PetscErrorCode peclet_largest(const System *system, double start, double end, double *largest,
                              int *state);
