// Refits a whitened basis to the chains' traces.
#pragma once

#include "solver/sampling/warmup/chain_run.h"

// Zeroes the covariances between cheap coordinates and the others. `is_cheap` may be NULL.
void covariance_keep_blocks(int dimension, const bool *is_cheap, double *covariance);

// Moves the basis towards the traces' covariance, as far as the chains agree on it. A length
// along old direction i keeps its meaning along the new one when multiplied by rescaling[i].
PetscErrorCode covariance_refit(Basis *basis, const ChainRun *runs, int chains,
                                const bool *is_cheap, double *rescaling);
