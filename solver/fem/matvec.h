// Products of an assembled matrix with the states of its patch.
#pragma once

#include "solver/fem/sums.h"

// result += sums.matrix * u, over the blocks that are frozen. The product is taken from differences
// of u, so that a stiff region's rounding does not swamp the small flux through a soft one.
void matvec_add(const Operator *op, const Patch *patch, Sums sums, const double *u, double *result);

// result += matrix * u, for a matrix in which no state affects another, as those of damping and
// inertia.
void matvec_add_own_blocks(const Operator *op, const Patch *patch, const double *matrix,
                           const double *u, double *result);
