// Learns the posterior's shape from a window of sweeps, and turns it into a kernel's tuning.
#pragma once

#include "solver/sampling/kernels/settings.h"
#include "solver/sampling/warmup/chain_run.h"

// All lengths are in units of the basis' directions.
typedef struct {
  double *move_length; // the length of a move that succeeds at the best rate
  double *width;       // the marginal standard deviation
  double *curvature;   // the mean squared slope, which equals the mean curvature; 0 until measured
  double step_factor;  // halves each time a Langevin kernel diverges
} Adaptation;

Adaptation adaptation_create(Arena *arena, int dimension);
void adaptation_archive(Adaptation *adaptation, int dimension, Archive *archive);

// The shape of a Gaussian that the basis fits perfectly, as an exact kernel sees it.
void adaptation_reset(Adaptation *adaptation, const Basis *basis, const Kernel *adapting_kernel);

// From an exact kernel's successes. Returns the root mean square of the change in log length.
double adaptation_learn_lengths(Adaptation *adaptation, int dimension, const Kernel *kernel,
                                const ChainRun *runs, int chains);

// Whether some direction's moves nearly all succeeded, or nearly all failed. Its best length may
// then be any number of times longer or shorter.
bool adaptation_is_far_off(int dimension, const Kernel *kernel, const ChainRun *runs, int chains);

// From the traces. Refits the basis too.
PetscErrorCode adaptation_learn_basis(Adaptation *adaptation, Basis *basis, const Kernel *kernel,
                                      const bool *is_cheap, const ChainRun *runs, int chains);

// From a Langevin kernel's slopes.
void adaptation_learn_curvature(Adaptation *adaptation, int dimension, const ChainRun *runs,
                                int chains);

// The paper's L_i along a direction.
double adaptation_stiffness(const Adaptation *adaptation, int direction);

// A rough figure for the largest relative error in a variance under a Langevin kernel.
double adaptation_bias(const Adaptation *adaptation, const Kernel *kernel, const Tuning *tuning);

// Sets all of the tuning but its basis: what the settings give is kept, and the rest is chosen.
void adaptation_tune(const Adaptation *adaptation, const SamplerSettings *settings, Tuning *tuning);
