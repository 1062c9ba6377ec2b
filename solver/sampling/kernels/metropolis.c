// Random-local sweep Metropolis. Warm-up fits the basis to the covariance, as in Haario et al.
// (2001).
#include "solver/base/numbers.h"
#include "solver/sampling/kernels/kernel.h"

static PetscErrorCode step(const KernelContext *context) {
  const Tuning *tuning = context->tuning;
  Chain *chain = context->chain;
  int d = context->target->dimension;
  double *way = context->work;
  fill_doubles(way, 0, d);
  for (int i = 0; i < d; i++)
    direction_add(basis_direction(&tuning->basis, i),
                  tuning->step[i] * stream_normal(&chain->stream), way);
  Move move;
  PetscCall(target_try(context->target, (Direction){0, d, way}, 1, &move));
  double chance = move.rise > 0 ? exp(-move.rise) : 1;
  for (int i = 0; i < d; i++) chain_tally(chain, i, chance);
  if (stream_uniform(&chain->stream) < chance) target_keep(context->target, &move);
  return 0;
}

const Kernel kernel_metropolis = {
    .method = "metropolis", .integrator = "none", .family = FAMILY_METROPOLIS, .step = step};
