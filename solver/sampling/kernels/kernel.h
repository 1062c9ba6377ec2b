// A kernel is a Markov transition that advances a chain. It does no I/O and no adaptation.
#pragma once

#include "solver/sampling/kernels/chain.h"
#include "solver/sampling/kernels/tuning.h"
#include "solver/sampling/mixture/statistics.h"
#include "solver/sampling/surrogate/surrogate.h"
#include "solver/sampling/surrogate/weights.h"

typedef enum {
  FAMILY_SECANT,
  FAMILY_METROPOLIS,
  FAMILY_UNDERDAMPED,
  FAMILY_OVERDAMPED,
  FAMILY_INDEPENDENCE,
  FAMILY_DELAYED_ACCEPTANCE,
} KernelFamily;

enum { KERNEL_WORK_VECTORS = 3 };

typedef struct {
  Target *target; // attached to the chain's point
  const Tuning *tuning;
  Chain *chain;
  double *work; // KERNEL_WORK_VECTORS times the dimension; nothing survives a step in it
  // For independence moves: what they draw from, how many make a step, and where they are counted.
  const Mixture *mixture;
  int proposals;
  MixtureStatistics *statistics;
  // For delayed acceptance.
  const Surrogate *surrogate;
  SubchainWeights *weights;
} KernelContext;

typedef struct {
  const char *method, *integrator;
  KernelFamily family;
  bool by_coordinate; // a sweep is d steps, not one
  // Langevin kernels: the step that keeps a variance's bias to 5% where gamma and the curvature are
  // 1, the power of their product by which it shrinks, and the power of the step by which the bias
  // grows.
  double safe_step, curvature_power, bias_order;
  // Takes one step, or a whole local sweep. One that goes by coordinate leaves chain->cursor at 0
  // when a sweep is complete.
  PetscErrorCode (*step)(const KernelContext *context);
} Kernel;

// Those that a user may choose, ending with NULL. The first of each method has its default
// integrator.
extern const Kernel *const kernels[];
extern const Kernel kernel_secant;

// Those that the sampler adds to the secant kernel, where it has a mixture or a surrogate.
extern const Kernel kernel_independence, kernel_delayed_acceptance;

// NULL if there is no such pair. A NULL integrator means the method's default.
const Kernel *kernel_find(const char *method, const char *integrator);

// An exact kernel leaves the target invariant at any step size, and keeps the point's f current.
bool kernel_is_exact(const Kernel *kernel);

// Draws the momentum from its stationary law under this kernel.
void kernel_draw_momentum(const Kernel *kernel, const Tuning *tuning, Chain *chain);

// For coordinate kernels: the direction of the next step. Advances the chain's cursor.
int kernel_next_direction(const KernelContext *context);
