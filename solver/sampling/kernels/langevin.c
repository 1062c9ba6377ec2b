// Differences f along a range of directions, and moves along them.
#include "solver/sampling/kernels/langevin.h"

#include "solver/sampling/defaults/chains.h"

#include <math.h>

Range langevin_one_direction(const KernelContext *context) {
  return (Range){kernel_next_direction(context), 1};
}

Range langevin_all_directions(const KernelContext *context) {
  return (Range){0, context->target->dimension};
}

PetscErrorCode langevin_slopes(const KernelContext *context, Range range, double *slopes) {
  const Basis *basis = &context->tuning->basis;
  double increment = target_increment(context->target);
  for (int k = 0; k < range.count && !context->chain->diverged; k++) {
    int i = range.first + k;
    double width = basis_width(basis, i);
    PetscCall(
        target_slope(context->target, basis_direction(basis, i), increment * width, &slopes[k]));
    if (fabs(slopes[k]) * width < DIVERGED_SLOPE)
      chain_tally(context->chain, i, slopes[k] * slopes[k]);
    else
      context->chain->diverged = true;
  }
  return 0;
}

void langevin_shift(const KernelContext *context, Range range, const double *shifts) {
  for (int k = 0; k < range.count; k++)
    target_shift(context->target, basis_direction(&context->tuning->basis, range.first + k),
                 shifts[k]);
}
