// The measures of a PDE: gradient, value_at, integral, mean and inflow.
#pragma once

#include "models/forward/pde/pde_model.h"

// For the ForwardType.
PetscErrorCode pde_model_measure(Forward *forward, const MeasureCall *call,
                                 const Expression **result);
