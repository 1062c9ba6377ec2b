// RC-ULMC made exact: Laplace momentum, and a force differenced across the step itself. This is
// the coordinate-wise integrator of Nishimura, Dunson and Lu (2020), with partial refreshment.
#include "solver/sampling/kernels/kernel.h"

#include "solver/sampling/kernels/secant.h"
#include <math.h>

static PetscErrorCode step_along(void *context, int i) {
  const Motion *motion = context;
  const Tuning *tuning = motion->tuning;
  Chain *chain = motion->chain;
  double *momentum = &chain->momentum[i];
  Move move;
  PetscCall(target_try(
      motion->target, basis_direction(&tuning->basis, i),
      secant_step(&chain->stream, tuning->step[i], tuning->refreshment[i], momentum), &move));
  chain_score(chain, i, move.rise > 0 ? exp(-move.rise) : 1);
  if (secant_passes(move.rise, momentum)) target_keep(motion->target, &move);
  return 0;
}

static PetscErrorCode step(const Motion *motion) {
  Target *target = motion->target;
  if (motion->chain->walks)
    return target->type->walk(target, &motion->chain->stream, step_along, (void *)motion);
  return step_along((void *)motion, kernel_next_direction(motion));
}

const Kernel kernel_secant = {.method = "rc-ulmc",
                              .integrator = "secant",
                              .family = FAMILY_SECANT,
                              .by_coordinate = true,
                              .step = step};
