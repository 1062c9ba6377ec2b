// An equation's `elastic` section.
#pragma once

#include "models/forward/pde/pde_model.h"

// Sets the variable's stress and strain, and its components' fluxes.
PetscErrorCode elastic_read(PdeModel *model, PdeVariable *variable);
