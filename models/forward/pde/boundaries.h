// An equation's `boundary` section.
#pragma once

#include "models/forward/pde/pde_model.h"

PetscErrorCode boundaries_read(const EquationReader *reader);
