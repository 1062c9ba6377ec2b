// Second derivatives of f by finite differences.
#pragma once

#include "solver/sampling/target/journal.h"

// Improves scale[i] towards the standard deviation of coordinate i with the others held fixed.
PetscErrorCode curvature_scales(Journal *journal, Point *point, double *scale);

// Rows first, first + stride, ... of the lower triangle of the Hessian in units of `scale`, into
// the same rows of the d x d matrix `hessian`. Entries that need a failed solve are the identity's.
PetscErrorCode curvature_rows(Journal *journal, Point *point, const double *scale, int first,
                              int stride, double *hessian);

void mirror_lower_triangle(int dimension, double *matrix);

// Replaces that lower triangle by the covariance of the Gaussian it describes, in the
// coordinates' own units. Directions without positive curvature get a large, finite variance.
PetscErrorCode curvature_to_covariance(int dimension, const double *scale, double *matrix);
