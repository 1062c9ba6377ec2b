// Unadjusted overdamped Langevin: LMC, and RC-LMC (Ding, Li, Lu and Wright 2021).
#include "solver/sampling/defaults/chains.h"
#include "solver/sampling/kernels/langevin.h"

#include <math.h>

static PetscErrorCode advance(const KernelContext *context, Range range) {
  double *slopes = context->work, *shifts = slopes + range.count;
  double h = context->tuning->step[range.first];
  PetscCall(langevin_slopes(context, range, slopes));
  if (context->chain->diverged) return 0;
  for (int k = 0; k < range.count; k++)
    shifts[k] = -h * slopes[k] + sqrt(2 * h) * stream_normal(&context->chain->stream);
  langevin_shift(context, range, shifts);
  return 0;
}

LANGEVIN_STEPS(advance)

#define OVERDAMPED                                                                                 \
  .integrator = "euler", .family = FAMILY_OVERDAMPED, .safe_step = OVERDAMPED_SAFE_STEP,           \
  .curvature_power = 1, .bias_order = 1

const Kernel kernel_rc_lmc = {OVERDAMPED, .method = "rc-lmc", .by_coordinate = true,
                              .step = step_one};
const Kernel kernel_lmc = {OVERDAMPED, .method = "lmc", .step = step_all};
