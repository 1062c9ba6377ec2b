// Initial values and rates, where the mass is not lumped.
#pragma once

#include "solver/fem/element.h"

typedef struct CellProjection CellProjection;

CellProjection *projection_create(Arena *arena, const Physics *physics, int state);

// Takes a formula's values at some of the cell's points, and the capacities there, or NULL for 1.
void projection_add(CellProjection *projection, const LocalElement *element, const double *values,
                    const double *capacities);

// Once the cell has had all its points: adds its nodal values to the weighted means in
// sums.residual, whose weights are in sums.mass.
void projection_finish(CellProjection *projection, const LocalElement *element, Sums sums);
