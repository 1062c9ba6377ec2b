// Gauss quadrature of any degree, over a reference cell or one of its faces.
#pragma once

#include "solver/mesh/shape.h"

enum { MOST_GAUSS_POINTS = 10 }; // along one axis

// On [0, 1], for the weight (1 - s)^alpha s^beta, in ascending order.
void gauss_jacobi(int count, int alpha, int beta, double *points, double *weights);

// Its weights add up to the same as those of rule_for, whose `normal` therefore serves it too.
typedef struct {
  int count;
  double local[MOST_GAUSS_POINTS * MOST_GAUSS_POINTS * MOST_GAUSS_POINTS][AXES];
  double weights[MOST_GAUSS_POINTS * MOST_GAUSS_POINTS * MOST_GAUSS_POINTS];
} GaussRule;

// With so many points along each axis, it is exact up to the degree 2 along - 1.
const GaussRule *gauss_rule(CellShape shape, int face, int along);
