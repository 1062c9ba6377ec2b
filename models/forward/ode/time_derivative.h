// The measure `rate` of an ODE, as a formula of its states.
#pragma once

#include "models/forward/forward.h"

// `rates` has each state's, or NULL where it cannot be used. The errors have no file and line.
PetscErrorCode time_derivative(const Forward *forward, const Expression *const *rates,
                               const Expression *formula, const Expression **result);
