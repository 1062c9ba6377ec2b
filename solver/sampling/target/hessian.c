// Plans the points of a second-difference stencil, and combines their values.
#include "solver/sampling/target/hessian.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"
#include "solver/sampling/defaults/differences.h"

// Sides are 0 for ahead and 1 for behind. A row holds the step along one axis, and the further
// steps along so many earlier ones.
static int pair_count(const Stencil *stencil, int side, int row) {
  return side == 0 || stencil->is_two_sided ? row : 0;
}

// Steps along coordinates are asked for as rises. A target may make those cheaply, and without the
// rounding of f itself.
static void plan_coordinates(const Stencil *stencil, int side, double step, Batch *batch) {
  SCOPED_ARENA(scratch);
  int d = batch->dimension;
  batch_add_coordinates(batch, &stencil->centre, WANT_RISES, d, step, stencil->lengths);
  double *x = COPY(scratch, double, stencil->centre.x, d);
  for (int row = 0; row < d; row++) {
    int pairs = pair_count(stencil, side, row);
    x[row] += step * stencil->lengths[row];
    if (pairs)
      batch_add_coordinates(batch, &(Point){x, NAN}, WANT_RISES, pairs, step, stencil->lengths);
    x[row] = stencil->centre.x[row];
  }
}

static void plan_axes(const Stencil *stencil, int side, double step, Batch *batch) {
  SCOPED_ARENA(scratch);
  size_t d = batch->dimension;
  for (int row = 0; row < batch->dimension; row++) {
    double *x = COPY(scratch, double, stencil->centre.x, d);
    add_scaled(x, step * stencil->lengths[row], stencil->axes + row * d, d);
    batch_add(batch, x, WANT_F);
    for (int k = 0; k < pair_count(stencil, side, row); k++)
      add_scaled(batch_add(batch, x, WANT_F)->x, step * stencil->lengths[k], stencil->axes + k * d,
                 d);
  }
}

void hessian_plan(const Stencil *stencil, const Target *target, Batch *batch) {
  double increment = target_second_increment(target);
  for (int side = 0; side < 2; side++)
    (stencil->axes ? plan_axes : plan_coordinates)(stencil, side, side ? -increment : increment,
                                                   batch);
}

// Both digests set rises[j] to the change of f by the step along j, and add the mixed differences
// to the lower triangle. They return the number of the next request.
static int digest_coordinates(const Stencil *stencil, int side, const Batch *batch, int next,
                              double *rises, double *sums) {
  size_t d = batch->dimension;
  copy_doubles(rises, batch_results(batch, next++), d);
  for (int j = 0; j < batch->dimension; j++) {
    int pairs = pair_count(stencil, side, j);
    const double *further = pairs ? batch_results(batch, next++) : NULL;
    for (int k = 0; k < pairs; k++) sums[j * d + k] += further[k] - rises[k];
  }
  return next;
}

static int digest_axes(const Stencil *stencil, int side, const Batch *batch, int next,
                       double *rises, double *sums) {
  size_t d = batch->dimension;
  for (int j = 0; j < batch->dimension; j++) {
    double single = batch_at(batch, next++)->f;
    rises[j] = single - stencil->centre.f;
    for (int k = 0; k < pair_count(stencil, side, j); k++)
      sums[j * d + k] += batch_at(batch, next++)->f - single - rises[k];
  }
  return next;
}

static double first_difference(double ahead, double behind, double step) {
  if (isfinite(ahead + behind)) return (ahead - behind) / (2 * step);
  return isfinite(ahead) ? ahead / step : isfinite(behind) ? -behind / step : 0;
}

void hessian_digest(const Stencil *stencil, const Target *target, const Batch *batch, int first,
                    double *gradient, double *hessian) {
  SCOPED_ARENA(scratch);
  size_t d = batch->dimension;
  double step = target_second_increment(target), *rises = NEW(scratch, double, 2 * d);
  fill_doubles(hessian, 0, d * d);
  for (int side = 0, next = first; side < 2; side++)
    next = (stencil->axes ? digest_axes : digest_coordinates)(stencil, side, batch, next,
                                                              rises + side * d, hessian);
  for (size_t j = 0; j < d; j++) {
    double ahead = rises[j], behind = rises[d + j];
    for (size_t k = 0; k < j; k++) {
      double mixed = hessian[j * d + k] / (1 + stencil->is_two_sided);
      hessian[j * d + k] = hessian[k * d + j] = isfinite(mixed) ? mixed / square(step) : 0;
    }
    hessian[j * d + j] = isfinite(ahead + behind) ? (ahead + behind) / square(step) : 1;
    if (gradient) gradient[j] = first_difference(ahead, behind, step);
  }
}

PetscErrorCode hessian_to_covariance(int dimension, const double *lengths, double *matrix) {
  SCOPED_ARENA(scratch);
  size_t d = dimension;
  double *vectors = COPY(scratch, double, matrix, d *d), *values = NEW(scratch, double, d);
  PetscCall(dense_eigen(dimension, vectors, values));
  // A negative eigenvalue shows how far the small positive ones can be trusted.
  double flattest = clamp(-values[0], HESSIAN_LEAST_FLOOR, HESSIAN_HIGHEST_FLOOR);
  for (size_t i = 0; i < d; i++) values[i] = 1 / fmax(fabs(values[i]), flattest);
  dense_from_eigen(dimension, vectors, values, matrix);
  for (size_t i = 0; i < d; i++)
    for (size_t j = 0; j < d; j++) matrix[i * d + j] *= lengths[i] * lengths[j];
  return 0;
}
