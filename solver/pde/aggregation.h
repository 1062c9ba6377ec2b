// Algebraic multigrid for elements of order 1 that knows a solid's rigid-body motions.
#pragma once

#include "solver/fem/operator.h"

#include <petscksp.h>

// For a matrix with all states at each of the mesh's own nodes. The operator must outlast the PC.
PetscErrorCode aggregation_configure(const Operator *op, PC pc);
