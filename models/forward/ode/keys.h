// The keys of an ODE's equation, in time or harmonic.
#pragma once

#include "models/input/yaml/node.h"

// NULL if it has none.
const Node *ode_inertia_of(const Node *equation);

PetscErrorCode ode_check_keys(const Node *equation, const char *what);
