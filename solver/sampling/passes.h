// The survey's passes over the coarse model and the full one. The full one has the last word: where
// it does not bear the coarse one out, it is surveyed as if there were no other.
#pragma once

#include "solver/sampling/state.h"

// `leads` are points in scores to descend from too, or NULL.
void passes_begin(Sampler *sampler, Pass pass, const PointList *candidates);

// After a pass, or the correction between two: opens the next, or clears *goes_on.
PetscErrorCode passes_go_on(Sampler *sampler, bool *goes_on);

// What the survey's probes are evaluated on.
Target *passes_target(const Sampler *sampler);
