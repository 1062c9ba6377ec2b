// An equation's `fluid` section.
#pragma once

#include "models/forward/pde/pde_model.h"

// Sets the variable's stress, its components' fluxes and the equation of its pressure.
PetscErrorCode fluid_read(PdeModel *model, PdeVariable *variable);

// Whether the velocity across every outer face is given, which leaves the pressure's level open.
bool fluid_is_enclosed(const PdeModel *model, const PdeVariable *variable);
