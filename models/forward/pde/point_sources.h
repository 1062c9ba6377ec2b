// An equation's `points`.
#pragma once

#include "models/forward/pde/pde_model.h"

PetscErrorCode points_read(const EquationReader *reader);

// Warns of a sensor within a cell of a point source.
void warn_of_near_points(const PdeModel *solver, Warnings *warnings);
