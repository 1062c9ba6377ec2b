// The gradient and Hessian of f by finite differences. With steps h along the axes,
//
//   H[j][j] h^2 = f(+j) + f(-j) - 2 f,    H[j][k] h^2 = f(+j +k) - f(+j) - f(+k) + f.
//
// The mean of the second formula and its mirror image also cancels the third derivatives.
#pragma once

#include "solver/sampling/target/batch.h"

typedef struct {
  Point centre;
  const double *axes;    // orthonormal rows; NULL for the coordinate axes
  const double *lengths; // the unit along each axis, in which the results are given
  bool is_two_sided;     // mixed derivatives take the mirror image too
} Stencil;

void hessian_plan(const Stencil *stencil, const Target *target, Batch *batch);

// From the requests that begin at `first`. Entries that need a failed solve are the identity's.
// `gradient` may be NULL.
void hessian_digest(const Stencil *stencil, const Target *target, const Batch *batch, int first,
                    double *gradient, double *hessian);

// Replaces a Hessian in units of `lengths` by the covariance of the Laplace approximation, in the
// coordinates' own units. Directions without positive curvature get a large, finite variance.
PetscErrorCode hessian_to_covariance(int dimension, const double *lengths, double *matrix);
