// Measures how firmly the data hold each parameter whose prior uses others.
#pragma once

#include "models/unknowns/chart.h"
#include "solver/sampling/target/target.h"

// The target's coordinates are the chart's. Sets `origin` to the point where they were measured.
// Unless it `measures`, nothing holds them.
PetscErrorCode anchors_fit(Target *target, const Chart *chart, bool measures, double *origin);
