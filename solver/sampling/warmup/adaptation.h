// Learns the posterior's shape from a window of sweeps, and turns it into a kernel's tuning.
#pragma once

#include "solver/sampling/kernels/settings.h"
#include "solver/sampling/warmup/runner.h"

// All lengths are in units of the basis' directions.
typedef struct {
  double *reach;     // the length of a move that succeeds at the best rate
  double *width;     // the marginal standard deviation
  double *curvature; // the mean squared slope, which equals the mean curvature; 0 until measured
  double caution;    // halves each time a Langevin kernel diverges
} Shape;

Shape shape_create(Arena *arena, int dimension);
void shape_archive(Shape *shape, int dimension, Archive *archive);

// The shape of a Gaussian that the basis fits perfectly, as the exact kernel `explorer` sees it.
void shape_reset(Shape *shape, const Basis *basis, const Kernel *explorer);

// From an exact kernel's successes. Returns the root mean square of the change in log reach.
double shape_learn_reach(Shape *shape, int dimension, const Kernel *kernel, const Runner *runners,
                         int chains);

// Whether some direction's moves nearly all succeeded, or nearly all failed. Its best length may
// then be any number of times longer or shorter.
bool shape_is_lost(int dimension, const Kernel *kernel, const Runner *runners, int chains);

// From the traces. Refits the basis too.
PetscErrorCode shape_learn_basis(Shape *shape, Basis *basis, const Kernel *kernel,
                                 const bool *is_cheap, const Runner *runners, int chains);

// From a Langevin kernel's slopes.
void shape_learn_curvature(Shape *shape, int dimension, const Runner *runners, int chains);

// The paper's L_i along a direction.
double shape_stiffness(const Shape *shape, int direction);

// A rough figure for the largest relative error in a variance under a Langevin kernel.
double shape_bias(const Shape *shape, const Kernel *kernel, const Tuning *tuning);

// Sets all of the tuning but its basis: what the settings give is kept, and the rest is chosen.
void shape_tune(const Shape *shape, const SamplerSettings *settings, Tuning *tuning);
