// The `equations` section of a PDE.
#pragma once

#include "models/forward/pde/pde_model.h"

// Reads the physics from model->equations.
PetscErrorCode equations_read(PdeModel *model);
