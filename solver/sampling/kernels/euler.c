// Algorithms 1 (ULMC) and 2 (RC-ULMC) of Ding, Li, Lu and Wright (2021).
#include "solver/sampling/defaults/chains.h"
#include "solver/sampling/kernels/langevin.h"
#include "solver/sampling/kernels/ornstein_uhlenbeck.h"

static PetscErrorCode advance(const KernelContext *context, Range range) {
  Chain *chain = context->chain;
  double *slopes = context->work, *shifts = slopes + range.count, gamma = context->tuning->gamma;
  PetscCall(langevin_slopes(context, range, slopes));
  if (chain->diverged) return 0;
  OuMoments moments = ou_moments(context->tuning->step[range.first]);
  for (int k = 0; k < range.count; k++) {
    double *velocity = &chain->momentum[range.first + k], force = -gamma * slopes[k];
    OuNoise noise = ou_noise(&moments, gamma, &chain->stream);
    shifts[k] = moments.drift * *velocity + moments.pull * force + noise.position;
    *velocity = moments.decay * *velocity + moments.drift * force + noise.velocity;
  }
  langevin_shift(context, range, shifts);
  return 0;
}

LANGEVIN_STEPS(advance)

#define EULER                                                                                      \
  .integrator = "euler", .family = FAMILY_UNDERDAMPED, .safe_step = EULER_SAFE_STEP,               \
  .curvature_power = 1, .bias_order = 1

const Kernel kernel_rc_ulmc_euler = {EULER, .method = "rc-ulmc", .by_coordinate = true,
                                     .step = step_one};
const Kernel kernel_ulmc_euler = {EULER, .method = "ulmc", .step = step_all};
