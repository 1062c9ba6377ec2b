// RC-ULMC made exact: Laplace momentum, and a force differenced across the step itself. This is
// the coordinate-wise integrator of Nishimura, Dunson and Lu (2020), with partial refreshment.
#include "solver/sampling/kernels/kernel.h"

#include <math.h>

// Steps vary in length so that the chain is not confined to a lattice.
static const double JITTER = 0.3;

static PetscErrorCode step_along(void *context, int i) {
  const Motion *motion = context;
  const Tuning *tuning = motion->tuning;
  Chain *chain = motion->chain;
  double *momentum = &chain->momentum[i];
  if (stream_uniform(&chain->stream) < tuning->refreshment[i])
    *momentum = stream_laplace(&chain->stream);
  double length = tuning->step[i] * (1 + JITTER * (2 * stream_uniform(&chain->stream) - 1));
  Move move;
  PetscCall(target_try(motion->target, basis_direction(&tuning->basis, i),
                       copysign(length, *momentum), &move));
  chain_score(chain, i, move.rise > 0 ? exp(-move.rise) : 1);
  if (fabs(*momentum) > move.rise) {
    target_keep(motion->target, &move);
    *momentum = copysign(fabs(*momentum) - move.rise, *momentum);
  } else {
    *momentum = -*momentum;
  }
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
