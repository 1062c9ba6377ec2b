// A harmonic PDE is read with complex formulas, and then becomes a real, steady one with twice the
// states: first the real parts of all, and then the imaginary parts in the same order.
#pragma once

#include "models/forward/pde/pde_model.h"

// Reads a lumped state's equation, which gives both its parts.
PetscErrorCode amplitudes_read_lumped(Forward *forward, const Node *key, const Node *node);

// Once all equations are read: splits each into its two parts.
PetscErrorCode amplitudes_split(PdeModel *model);
