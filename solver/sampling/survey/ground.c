#include "solver/sampling/survey/ground.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

#include <gsl/gsl_cblas.h>

enum { MOST_RETRIES = 3 };

// In scores: no difference spans more than this times the increment, and no axis is longer than the
// prior's. A flat prior sets no such bounds.
static const double LONGEST_DIFFERENCED = 0.25, LONGEST_AXIS = 1, LONGEST_FLAT_AXIS = 1e30;

static size_t feature_count(const Ground *ground) {
  return PetscMax(0, ground->features);
}

Ground ground_create(Arena *arena, const Target *target, int features) {
  size_t d = target->dimension, count = PetscMax(0, features);
  return (Ground){.target = target,
                  .features = features,
                  .bump = bump_create(arena, target->dimension),
                  .values = NEW(arena, double, 2 * count),
                  .slope = NEW(arena, double, d),
                  .jacobian = NEW(arena, double, d *count),
                  .reach = NEW(arena, double, d),
                  .holds = NEW(arena, double, d *d),
                  .anchor = NEW(arena, double, d)};
}

void ground_archive(Ground *ground, Archive *archive) {
  size_t d = ground->bump.dimension;
  bump_archive(&ground->bump, archive);
  ARCHIVE_ARRAY(archive, ground->values, 2 * feature_count(ground));
  ARCHIVE_ARRAY(archive, ground->slope, d);
  ARCHIVE_ARRAY(archive, ground->jacobian, d * feature_count(ground));
  ARCHIVE_ARRAY(archive, ground->reach, d);
  ARCHIVE(archive, ground->retries);
  ARCHIVE(archive, ground->settled);
  archive_count(archive, &ground->hold_count, (int)d);
  ARCHIVE_ARRAY(archive, ground->holds, d * ground->hold_count);
  ARCHIVE_ARRAY(archive, ground->anchor, d);
}

int ground_wishes(const Ground *ground) {
  return ground->features > 0 ? PROBE_VALUES | PROBE_WEIGHTS : PROBE_PLAIN;
}

void ground_move(Ground *ground, const Probes *probes, const Probe *probe) {
  copy_doubles(ground->bump.centre, probe->z, probes->dimension);
  copy_doubles(ground->values, probe_values(probes, probe), 2 * feature_count(ground));
  fill_doubles(ground->reach, 1, probes->dimension);
  ground->bump.f = probe->f;
  ground->retries = 0;
}

static double strain(const Ground *ground, int hold, const double *z) {
  size_t d = ground->bump.dimension;
  double sum = 0;
  for (size_t i = 0; i < d; i++) sum += ground->holds[hold * d + i] * (z[i] - ground->anchor[i]);
  return sum;
}

double ground_penalty(const Ground *ground, const double *z) {
  double sum = 0;
  for (int k = 0; k < ground->hold_count; k++) sum += square(strain(ground, k, z)) / 2;
  return sum;
}

// In lengths of the axis.
static double difference(const Ground *ground, int axis) {
  double increment = target_increment(ground->target), length = ground->bump.length[axis];
  if (ground->features == NO_FEATURES) return target_second_increment(ground->target);
  double share = target_is_proper(ground->target) ? fmin(1, LONGEST_DIFFERENCED / length) : 1;
  return ground->reach[axis] * increment * share;
}

// A step along axis j, and along k unless that is negative.
static void add_probe(const Ground *ground, Probes *probes, int j, int k, double sign) {
  const Bump *bump = &ground->bump;
  size_t d = bump->dimension;
  double z[MOST_SCORED];
  copy_doubles(z, bump->centre, d);
  add_scaled(z, sign * difference(ground, j) * bump->length[j], bump->axes + j * d, d);
  if (k >= 0) add_scaled(z, difference(ground, k) * bump->length[k], bump->axes + k * d, d);
  probes_add(probes, z, ground->features > 0 ? PROBE_VALUES : PROBE_PLAIN);
}

void ground_plan(const Ground *ground, Probes *probes) {
  int d = probes->dimension;
  for (int j = 0; j < d; j++) add_probe(ground, probes, j, -1, 1);
  for (int j = 0; ground->features == NO_FEATURES && j < d; j++) {
    for (int k = 0; k < j; k++) add_probe(ground, probes, j, k, 1);
    add_probe(ground, probes, j, -1, -1);
  }
}

// A difference that failed is tried the other way, and then shorter.
static bool must_retry(Ground *ground, const Probes *probes, int first) {
  bool failed = false;
  for (int j = 0; j < probes->dimension && ground->retries < MOST_RETRIES; j++) {
    if (isfinite(probes_at(probes, first + j)->f)) continue;
    ground->reach[j] *= ground->retries == 1 ? -0.01 : -1;
    failed = true;
  }
  ground->retries += failed;
  return failed;
}

// curvature += (the axes in their lengths) * row * row^T * (the same). Sets `image` to that
// product.
static void add_row(const Bump *bump, const double *row, double *image, double *curvature) {
  size_t d = bump->dimension;
  for (size_t j = 0; j < d; j++) image[j] = bump->length[j] * dot(bump->axes + j * d, row, d);
  for (size_t j = 0; j < d; j++) add_scaled(curvature + j * d, image[j], image, d);
}

// A standard normal for each proper prior: the identity, less the flat coordinates.
static void add_prior(const Ground *ground, double *curvature) {
  const Bump *bump = &ground->bump;
  size_t d = bump->dimension;
  for (size_t j = 0; j < d; j++)
    for (size_t i = 0; i < d; i++)
      for (size_t k = 0; ground->target->scores[i]->proper && k < d; k++)
        curvature[j * d + k] +=
            bump->length[j] * bump->axes[j * d + i] * bump->length[k] * bump->axes[k * d + i];
}

static void gauss_newton(Ground *ground, const Probes *probes, int first, double *curvature) {
  size_t d = probes->dimension, count = feature_count(ground);
  const double *weights = ground->values + count;
  for (int j = 0; j < (int)d; j++) {
    const Probe *probe = probes_at(probes, first + j);
    const double *values = probe_values(probes, probe), step = difference(ground, j);
    for (size_t k = 0; k < count; k++)
      ground->jacobian[j * count + k] =
          isfinite(probe->f)
              ? clamp(weights[k] * (values[k] - ground->values[k]) / step, -1e100, 1e100)
              : 0;
  }
  if (count)
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)d, (int)d, (int)count, 1,
                ground->jacobian, (int)count, ground->jacobian, (int)count, 0, curvature, (int)d);
  add_prior(ground, curvature);
  for (int j = 0; j < (int)d; j++) {
    double rise = probes_at(probes, first + j)->f - ground->bump.f, step = difference(ground, j);
    ground->slope[j] = isfinite(rise) ? rise / step - step * curvature[j * d + j] / 2 : 0;
  }
}

// Entries that need a failed point stay as they were: those of the identity.
static void second_differences(Ground *ground, const Probes *probes, int first, double *curvature) {
  int d = probes->dimension, next = first + d;
  double step = difference(ground, 0), f = ground->bump.f;
  for (int j = 0; j < d; j++) {
    double ahead = probes_at(probes, first + j)->f - f;
    for (int k = 0; k < j; k++) {
      double mixed = probes_at(probes, next++)->f - probes_at(probes, first + k)->f - ahead;
      curvature[j * d + k] = curvature[k * d + j] = isfinite(mixed) ? mixed / square(step) : 0;
    }
    double behind = probes_at(probes, next++)->f - f;
    curvature[j * d + j] = isfinite(ahead + behind) ? (ahead + behind) / square(step) : 1;
    ground->slope[j] = isfinite(ahead + behind) ? (ahead - behind) / (2 * step)
                       : isfinite(ahead)        ? ahead / step
                       : isfinite(behind)       ? -behind / step
                                                : 0;
  }
}

// The rows of `turn` become the directions, in lengths of the axes, along which the curvature is 1.
static PetscErrorCode whiten(Ground *ground, double *turn) {
  size_t d = ground->bump.dimension;
  double values[MOST_SCORED];
  PetscCall(dense_eigen((int)d, turn, values));
  double flattest = fmax(1e-6, 1e-14 * fmax(-values[0], values[d - 1]));
  ground->settled = values[d - 1] < 100;
  for (size_t j = 0; j < d; j++)
    cblas_dscal((int)d, 1 / sqrt(fmax(fabs(values[j]), flattest)), turn + j * d, 1);
  return 0;
}

// Of all bases that whiten the curvature, takes the one that is orthogonal in scores.
static PetscErrorCode find_axes(Ground *ground, double *turn) {
  SCOPED_ARENA(scratch);
  Bump *bump = &ground->bump;
  int d = bump->dimension;
  double *left = NEW(scratch, double, (size_t)d *d), *back = NEW(scratch, double, (size_t)d *d),
         before = bump->length[0];
  double longest = target_is_proper(ground->target) ? LONGEST_AXIS : LONGEST_FLAT_AXIS;
  PetscCall(whiten(ground, turn));
  for (int j = 0; j < d; j++) cblas_dscal(d, bump->length[j], bump->axes + (size_t)j * d, 1);
  dense_multiply(d, turn, bump->axes, d, bump->axes);
  PetscCall(dense_singular(d, bump->axes, left, bump->length));
  for (int j = 0; j < d; j++) {
    double length =
        clamp(bump->length[j], fmax(1e-15 * fmin(bump->length[0], longest), 1e-100), longest);
    for (int k = 0; k < d; k++)
      back[j * d + k] = left[k * d + j] * fmin(1, length / bump->length[j]);
    bump->length[j] = length;
  }
  ground->settled = ground->settled && bump->length[0] < 10 * before;
  dense_multiply(d, back, turn, d, turn);
  dense_multiply(d, turn, ground->slope, 1, ground->slope);
  dense_multiply(d, turn, ground->jacobian, (int)feature_count(ground), ground->jacobian);
  bump_complete(bump);
  return 0;
}

PetscErrorCode ground_digest(Ground *ground, const Probes *probes, int first, bool *complete) {
  SCOPED_ARENA(scratch);
  size_t d = probes->dimension;
  double *curvature = NEW(scratch, double, d *d), *image = NEW(scratch, double, d);
  *complete = ground->features == NO_FEATURES || !must_retry(ground, probes, first);
  if (!*complete) return 0;
  (ground->features == NO_FEATURES ? second_differences : gauss_newton)(ground, probes, first,
                                                                        curvature);
  for (int k = 0; k < ground->hold_count; k++) {
    add_row(&ground->bump, ground->holds + k * d, image, curvature);
    add_scaled(ground->slope, strain(ground, k, ground->bump.centre), image, d);
  }
  fill_doubles(ground->reach, 1, d);
  ground->retries = 0;
  return find_axes(ground, curvature);
}

void ground_explain(const Ground *ground, const double *change, double *u) {
  size_t count = feature_count(ground);
  const double *weights = ground->values + count;
  for (int j = 0; j < ground->bump.dimension; j++) {
    u[j] = 0;
    for (size_t k = 0; k < count; k++)
      u[j] += ground->jacobian[j * count + k] * weights[k] * change[k];
  }
}
