// The randomised midpoint method of Shen and Lee (2019): an Euler flight to a random time within
// the step, whose slope there stands for the whole step's.
#include "solver/sampling/kernels/flight.h"
#include "solver/sampling/kernels/langevin.h"

static PetscErrorCode advance(const Motion *motion, Range range) {
  Chain *chain = motion->chain;
  double *slopes = motion->work, *shifts = slopes + range.count, *euler_lead = shifts + range.count;
  double *velocity = chain->momentum + range.first, gamma = motion->tuning->gamma;
  double h = motion->tuning->step[range.first], share = stream_uniform(&chain->stream);
  Flight before = flight_over(share * h), after = flight_over((1 - share) * h);

  PetscCall(langevin_slopes(motion, range, slopes));
  if (chain->diverged) return 0;
  for (int k = 0; k < range.count; k++) {
    Kick kick = flight_kick(&before, gamma, &chain->stream);
    euler_lead[k] = -gamma * before.pull * slopes[k];
    shifts[k] = before.drift * velocity[k] + kick.position + euler_lead[k];
    velocity[k] = before.decay * velocity[k] + kick.velocity;
  }
  langevin_shift(motion, range, shifts);

  // The force-free flight carries on along the same Brownian path, with one impulse added.
  PetscCall(langevin_slopes(motion, range, slopes));
  if (chain->diverged) return 0;
  for (int k = 0; k < range.count; k++) {
    Kick kick = flight_kick(&after, gamma, &chain->stream);
    velocity[k] -= gamma * h * slopes[k];
    shifts[k] = after.drift * velocity[k] + kick.position - euler_lead[k];
    velocity[k] = after.decay * velocity[k] + kick.velocity;
  }
  langevin_shift(motion, range, shifts);
  return 0;
}

LANGEVIN_STEPS(advance)

#define MIDPOINT                                                                                   \
  .integrator = "midpoint", .family = FAMILY_UNDERDAMPED, .safe_step = 0.7,                        \
  .curvature_power = 0.5, .bias_order = 3

const Kernel kernel_rc_ulmc_midpoint = {MIDPOINT, .method = "rc-ulmc", .by_coordinate = true,
                                        .step = step_one};
const Kernel kernel_ulmc_midpoint = {MIDPOINT, .method = "ulmc", .step = step_all};
