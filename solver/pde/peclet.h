// The cell Péclet number, above 1 of which upwinding takes the place of diffusion.
#pragma once

#include "solver/pde/system.h"

// The largest over cells, states and a few times in [start, end], for the states in
// system->u.
PetscErrorCode peclet_largest(const System *system, double start, double end, double *largest,
                              int *state);
