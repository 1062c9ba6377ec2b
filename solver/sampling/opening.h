// The sampler's stages before the chains start: find the modes, and fit a basis at the best one.
#pragma once

#include "solver/sampling/state.h"

bool opening_needs_hessian(const SamplerSettings *settings, const Target *target);
bool opening_surveys(const SamplerSettings *settings, const Target *target);

// `leads` are points in scores for a survey to descend from too, or NULL.
void opening_begin(Sampler *sampler, const PointList *candidates);
PetscErrorCode opening_work(Sampler *sampler, int task, const Deadline *deadline);
PetscErrorCode opening_next_stage(Sampler *sampler);
