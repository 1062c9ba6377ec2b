// Fits a hierarchy's transform: measures the likelihood's curvature in each parameter whose prior
// uses others, near a mode that block coordinate descent finds.
#pragma once

#include "models/unknowns/transform.h"
#include "solver/sampling/target/target.h"

// The target's coordinates are the transform's. Sets `origin` to the point where the curvatures
// were measured. Unless it `measures`, they are 0, which is the non-centred form.
PetscErrorCode transform_fit(Target *target, const Transform *transform, bool measures,
                             double *origin);

// A coordinate's spread under its prior, as a Target gives it, at the transform's latest values.
double transform_spread(const Transform *transform, const Parameter *parameter, int element);
