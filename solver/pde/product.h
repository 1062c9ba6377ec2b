// Products of an assembled matrix with the states of its patch.
#pragma once

#include "solver/pde/patch.h"

// result += sums.matrix * u. Where the sums have a reaction, the product is taken from differences
// of u, so that a stiff region's rounding does not swamp the small flux through a soft one.
void product_add(const Operator *op, const Patch *patch, Sums sums, const double *u,
                 double *result);
