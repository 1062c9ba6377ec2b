// The formula of one of an equation's terms.
#pragma once

#include "models/forward/pde/pde_model.h"

// `name` is what messages call the term. A NULL node leaves it absent. So does the constant 0, in
// the roles where that means the same.
PetscErrorCode coefficient_read(const EquationReader *reader, const Node *node, Role role,
                                const char *name, Coefficient *coefficient);

// Adds the slopes and the sharp factors of a coefficient that has its value.
PetscErrorCode coefficient_complete(PdeModel *model, Role role, Coefficient *coefficient);
