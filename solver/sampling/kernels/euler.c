// Algorithms 1 (ULMC) and 2 (RC-ULMC) of Ding, Li, Lu and Wright (2021).
#include "solver/sampling/kernels/flight.h"
#include "solver/sampling/kernels/langevin.h"

static PetscErrorCode advance(const Motion *motion, Range range) {
  Chain *chain = motion->chain;
  double *slopes = motion->work, *shifts = slopes + range.count, gamma = motion->tuning->gamma;
  PetscCall(langevin_slopes(motion, range, slopes));
  if (chain->diverged) return 0;
  Flight flight = flight_over(motion->tuning->step[range.first]);
  for (int k = 0; k < range.count; k++) {
    double *velocity = &chain->momentum[range.first + k], force = -gamma * slopes[k];
    Kick kick = flight_kick(&flight, gamma, &chain->stream);
    shifts[k] = flight.drift * *velocity + flight.pull * force + kick.position;
    *velocity = flight.decay * *velocity + flight.drift * force + kick.velocity;
  }
  langevin_shift(motion, range, shifts);
  return 0;
}

LANGEVIN_STEPS(advance)

// A Gaussian's variance is too large by gamma L h / 4, which this step makes 5%.
#define EULER                                                                                      \
  .integrator = "euler", .family = FAMILY_UNDERDAMPED, .safe_step = 0.2, .curvature_power = 1,     \
  .bias_order = 1

const Kernel kernel_rc_ulmc_euler = {EULER, .method = "rc-ulmc", .by_coordinate = true,
                                     .step = step_one};
const Kernel kernel_ulmc_euler = {EULER, .method = "ulmc", .step = step_all};
