// The randomised midpoint method of Shen and Lee (2019): an Euler step to a random time within
// the step, whose slope there stands for the whole step's.
#include "solver/sampling/defaults/chains.h"
#include "solver/sampling/kernels/langevin.h"
#include "solver/sampling/kernels/ornstein_uhlenbeck.h"

static PetscErrorCode advance(const KernelContext *context, Range range) {
  Chain *chain = context->chain;
  double *slopes = context->work, *shifts = slopes + range.count,
         *euler_lead = shifts + range.count;
  double *velocity = chain->momentum + range.first, gamma = context->tuning->gamma;
  double h = context->tuning->step[range.first], share = stream_uniform(&chain->stream);
  OuMoments before = ou_moments(share * h), after = ou_moments((1 - share) * h);

  PetscCall(langevin_slopes(context, range, slopes));
  if (chain->diverged) return 0;
  for (int k = 0; k < range.count; k++) {
    OuNoise noise = ou_noise(&before, gamma, &chain->stream);
    euler_lead[k] = -gamma * before.pull * slopes[k];
    shifts[k] = before.drift * velocity[k] + noise.position + euler_lead[k];
    velocity[k] = before.decay * velocity[k] + noise.velocity;
  }
  langevin_shift(context, range, shifts);

  // The force-free motion carries on along the same Brownian path, with one impulse added.
  PetscCall(langevin_slopes(context, range, slopes));
  if (chain->diverged) return 0;
  for (int k = 0; k < range.count; k++) {
    OuNoise noise = ou_noise(&after, gamma, &chain->stream);
    velocity[k] -= gamma * h * slopes[k];
    shifts[k] = after.drift * velocity[k] + noise.position - euler_lead[k];
    velocity[k] = after.decay * velocity[k] + noise.velocity;
  }
  langevin_shift(context, range, shifts);
  return 0;
}

LANGEVIN_STEPS(advance)

#define MIDPOINT                                                                                   \
  .integrator = "midpoint", .family = FAMILY_UNDERDAMPED, .safe_step = MIDPOINT_SAFE_STEP,         \
  .curvature_power = 0.5, .bias_order = 3

const Kernel kernel_rc_ulmc_midpoint = {MIDPOINT, .method = "rc-ulmc", .by_coordinate = true,
                                        .step = step_one};
const Kernel kernel_ulmc_midpoint = {MIDPOINT, .method = "ulmc", .step = step_all};
