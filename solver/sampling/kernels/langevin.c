#include "solver/sampling/kernels/langevin.h"

#include <math.h>

// A slope this steep means a point a million standard deviations out: the chain has blown up.
static const double STEEPEST = 1e6;

Range langevin_one_direction(const Motion *motion) {
  return (Range){kernel_next_direction(motion), 1};
}

Range langevin_all_directions(const Motion *motion) {
  return (Range){0, motion->target->dimension};
}

PetscErrorCode langevin_slopes(const Motion *motion, Range range, double *slopes) {
  const Basis *basis = &motion->tuning->basis;
  double increment = target_increment(motion->target);
  for (int k = 0; k < range.count && !motion->chain->diverged; k++) {
    int i = range.first + k;
    double width = basis_width(basis, i);
    PetscCall(
        target_slope(motion->target, basis_direction(basis, i), increment * width, &slopes[k]));
    if (fabs(slopes[k]) * width < STEEPEST)
      chain_score(motion->chain, i, slopes[k] * slopes[k]);
    else
      motion->chain->diverged = true;
  }
  return 0;
}

void langevin_shift(const Motion *motion, Range range, const double *shifts) {
  for (int k = 0; k < range.count; k++)
    target_shift(motion->target, basis_direction(&motion->tuning->basis, range.first + k),
                 shifts[k]);
}
