// The map from a reference cell to a cell in space, which may be curved.
#pragma once

#include "solver/mesh/lagrange.h"

enum { CURVED_ORDER = 2, MOST_CURVED_NODES = 27 };

static inline Lagrange curved_basis(CellShape shape) {
  return (Lagrange){shape, CURVED_ORDER};
}

void cell_position(const Cell *cell, const double local[AXES], double x[AXES]);

// Sets inverse[a][b] to the slope of local coordinate a along axis b. Returns the determinant.
double cell_map(const Cell *cell, const double local[AXES], double inverse[AXES][AXES]);

// The local coordinates of x, which lie outside the reference cell if x is outside this one.
void cell_invert(const Cell *cell, const double x[AXES], double local[AXES]);

// Bounds that also hold what is curved.
Bounds cell_curved_bounds(const Cell *cell);
