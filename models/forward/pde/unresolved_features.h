// Warnings of narrow features that the mesh or the time steps cannot represent.
#pragma once

#include "models/forward/pde/pde_model.h"

// Of the latest solve: a region without any size, and a feature that is lost in an initial state, a
// storage or a Dirichlet value, or that follows a lumped state.
void warn_of_unresolved_features(const PdeModel *solver, Warnings *warnings);
