// From the modes to chains that are warming up, by way of a surrogate where there is to be one.
#pragma once

#include "solver/sampling/state.h"

bool chains_may_sweep_locally(const SamplerSettings *settings, const Target *target);

// `covariance` is the Laplace approximation's. For the first it may be NULL.
PetscErrorCode start_chains(Sampler *sampler, double *covariance);
PetscErrorCode start_surrogate_or_chains(Sampler *sampler, double *covariance);

// Once the builder's batch is solved.
PetscErrorCode start_advance_surrogate(Sampler *sampler);

// Goes on to a plain warm-up; but first to a mixture of the full model, if there is none.
void start_without_surrogate(Sampler *sampler);
