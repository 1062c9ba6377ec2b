// The solver for the current parameters, where they move the box, or a row's place or time.
#pragma once

#include "models/forward/forward.h"

typedef struct Placement Placement;

// `reference` is the model's solver at the defaults. NULL if nothing moves.
Placement *placement_create(const Forward *model, Forward *reference);

// Gives a solver that lasts until the next call; or sets *failure, if there is no such box or a row
// lies outside it.
PetscErrorCode placement_update(Placement *placement, Forward **solver, const char **failure);
