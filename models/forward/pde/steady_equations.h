// What fixes the level of a steady state, and the steady equations of `initial: steady`.
#pragma once

#include "models/forward/pde/pde_model.h"

PetscErrorCode steady_equations_read_means(PdeModel *model);

// Sets `op` and `steady_start`, and refuses what has no unique solution.
PetscErrorCode steady_equations_create_operators(PdeModel *model);
