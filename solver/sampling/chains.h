// The chains together: as the tasks of warm-up and sampling, how they start, and what they show.
#pragma once

#include "solver/sampling/state.h"

extern const Tasks warmup_tasks, sampling_tasks;

// What each chain is to do in the present stage.
Segment chains_segment(const Sampler *sampler, const Recorder *recorder);

void chains_archive(Sampler *sampler, Archive *archive);

// Sets the first basis from the best mode. Without a covariance it lies along the axes.
PetscErrorCode chains_choose_basis(Sampler *sampler, double *covariance);

// Takes the finished surrogate's basis, and puts the chains at draws of its last trial.
void chains_start_on_surrogate(Sampler *sampler);

// Tells warm-up which kernels run beside the one that it tunes.
void chains_inform_warmup(Sampler *sampler);

int chains_choose_thinning(const Sampler *sampler);

// The chains will begin anew with the streams of another epoch, so that their draws do not depend
// on how long they had run.
void chains_reset(Sampler *sampler, int epoch);

// NULL unless the chains run on one.
const Surrogate *chains_surrogate(const Sampler *sampler);

// Of all chains, in the present segment.
SubchainWeights chains_weights(const Sampler *sampler);
SurrogateFault chains_surrogate_fault(const Sampler *sampler);

// The best point, in scores, that a chain has reached and the mixture cannot account for; or NULL.
const Point *chains_missed_point(const Sampler *sampler);
