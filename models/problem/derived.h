// Quantities computed from each draw: formulas of parameters, or of the model at some place.
#pragma once

#include "models/problem/group.h"

// The earlier ones are its formula's columns. *cohorts counts those of all groups.
PetscErrorCode derived_read(Context *context, const Experiments *experiments, const Node *section,
                            int number, Group *derived, int *cohorts);
