// RC-ULMC made exact: Laplace momentum, and a force differenced across the step itself. This is
// the coordinate-wise integrator of Nishimura, Dunson and Lu (2020), with partial refreshment.
#include "solver/sampling/kernels/kernel.h"
#include "solver/sampling/target/laplace_momentum.h"

#include <math.h>

static PetscErrorCode step_along(void *argument, int i) {
  const KernelContext *context = argument;
  const Tuning *tuning = context->tuning;
  Chain *chain = context->chain;
  double *momentum = &chain->momentum[i];
  Move move;
  PetscCall(target_try(
      context->target, basis_direction(&tuning->basis, i),
      secant_step(&chain->stream, tuning->step[i], tuning->refreshment[i], momentum), &move));
  chain_tally(chain, i, move.rise > 0 ? exp(-move.rise) : 1);
  if (secant_passes(move.rise, momentum)) target_keep(context->target, &move);
  return 0;
}

static PetscErrorCode step(const KernelContext *context) {
  Target *target = context->target;
  if (context->chain->sweeps_locally)
    return target->type->local_sweep(target, &context->chain->stream, step_along, (void *)context);
  return step_along((void *)context, kernel_next_direction(context));
}

const Kernel kernel_secant = {.method = "rc-ulmc",
                              .integrator = "secant",
                              .family = FAMILY_SECANT,
                              .by_coordinate = true,
                              .step = step};
