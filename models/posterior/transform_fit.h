// Measures how firmly the data hold each parameter whose prior uses others.
#pragma once

#include "models/unknowns/transform.h"
#include "solver/sampling/target/target.h"

// The target's coordinates are the transform's. Sets `origin` to the point where they were
// measured. Unless it `measures`, nothing holds them.
PetscErrorCode transform_fit(Target *target, const Transform *transform, bool measures,
                             double *origin);
