// Parameters with an element for each region.
#pragma once

#include "models/forward/pde/pde_model.h"

// Makes each parameter that is `per: region` a function of the place.
PetscErrorCode regions_bind_parameters(PdeModel *model);
