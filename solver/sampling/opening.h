// The sampler's stages before the chains start: find the modes, and fit a basis at the best one.
#pragma once

#include "solver/sampling/state.h"

bool opening_needs_hessian(const SamplerSettings *settings, const Target *target);
PetscErrorCode opening_work(Sampler *sampler, int task, const Pace *pace);
PetscErrorCode opening_next_stage(Sampler *sampler);
