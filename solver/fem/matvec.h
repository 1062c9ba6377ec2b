// Products of an assembled matrix with the states of its patch.
#pragma once

#include "solver/fem/sums.h"

// result += sums.matrix * u, over the blocks that are frozen. The product is taken from differences
// of u, so that a stiff region's rounding does not swamp the small flux through a soft one.
void matvec_add(const Operator *op, const Patch *patch, Sums sums, const double *u, double *result);
