#include "solver/sampling/modes/quadratic_model.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

#include <gsl/gsl_cblas.h>

enum { MOST_RETRIES = 3 };

// In scores: no difference spans more than this times the increment, and no axis is longer than the
// prior's. A flat prior sets no such bounds.
static const double LONGEST_DIFFERENCED = 0.25, LONGEST_AXIS = 1, LONGEST_FLAT_AXIS = 1e30;

static size_t residual_count(const QuadraticModel *model) {
  return PetscMax(0, model->residuals);
}

QuadraticModel quadratic_create(Arena *arena, const Target *target, int residuals) {
  size_t d = target->dimension, count = PetscMax(0, residuals);
  return (QuadraticModel){.target = target,
                          .residuals = residuals,
                          .component = component_create(arena, target->dimension),
                          .values = NEW(arena, double, 2 * count),
                          .slope = NEW(arena, double, d),
                          .jacobian = NEW(arena, double, d *count),
                          .reach = NEW(arena, double, d),
                          .holds = NEW(arena, double, d *d),
                          .anchor = NEW(arena, double, d)};
}

void quadratic_archive(QuadraticModel *model, Archive *archive) {
  size_t d = model->component.dimension;
  component_archive(&model->component, archive);
  ARCHIVE_ARRAY(archive, model->values, 2 * residual_count(model));
  ARCHIVE_ARRAY(archive, model->slope, d);
  ARCHIVE_ARRAY(archive, model->jacobian, d * residual_count(model));
  ARCHIVE_ARRAY(archive, model->reach, d);
  ARCHIVE(archive, model->retries);
  ARCHIVE(archive, model->settled);
  archive_count(archive, &model->hold_count, (int)d);
  ARCHIVE_ARRAY(archive, model->holds, d * model->hold_count);
  ARCHIVE_ARRAY(archive, model->anchor, d);
}

int quadratic_wishes(const QuadraticModel *model) {
  return model->residuals > 0 ? PROBE_VALUES | PROBE_WEIGHTS : PROBE_PLAIN;
}

void quadratic_move(QuadraticModel *model, const Probes *probes, const Probe *probe) {
  copy_doubles(model->component.centre, probe->z, probes->dimension);
  copy_doubles(model->values, probe_values(probes, probe), 2 * residual_count(model));
  fill_doubles(model->reach, 1, probes->dimension);
  model->component.f = probe->f;
  model->retries = 0;
}

static double strain(const QuadraticModel *model, int hold, const double *z) {
  size_t d = model->component.dimension;
  double sum = 0;
  for (size_t i = 0; i < d; i++) sum += model->holds[hold * d + i] * (z[i] - model->anchor[i]);
  return sum;
}

double quadratic_penalty(const QuadraticModel *model, const double *z) {
  double sum = 0;
  for (int k = 0; k < model->hold_count; k++) sum += square(strain(model, k, z)) / 2;
  return sum;
}

// In lengths of the axis.
static double difference(const QuadraticModel *model, int axis) {
  double increment = target_increment(model->target), length = model->component.length[axis];
  if (model->residuals == NO_RESIDUALS) return target_second_increment(model->target);
  double share = target_is_proper(model->target) ? fmin(1, LONGEST_DIFFERENCED / length) : 1;
  return model->reach[axis] * increment * share;
}

// A step along axis j, and along k unless that is negative.
static void add_probe(const QuadraticModel *model, Probes *probes, int j, int k, double sign) {
  const Component *component = &model->component;
  size_t d = component->dimension;
  double z[MOST_DENSE];
  copy_doubles(z, component->centre, d);
  add_scaled(z, sign * difference(model, j) * component->length[j], component->axes + j * d, d);
  if (k >= 0)
    add_scaled(z, difference(model, k) * component->length[k], component->axes + k * d, d);
  probes_add(probes, z, model->residuals > 0 ? PROBE_VALUES : PROBE_PLAIN);
}

void quadratic_plan(const QuadraticModel *model, Probes *probes) {
  int d = probes->dimension;
  for (int j = 0; j < d; j++) add_probe(model, probes, j, -1, 1);
  for (int j = 0; model->residuals == NO_RESIDUALS && j < d; j++) {
    for (int k = 0; k < j; k++) add_probe(model, probes, j, k, 1);
    add_probe(model, probes, j, -1, -1);
  }
}

// A difference that failed is tried the other way, and then shorter.
static bool must_retry(QuadraticModel *model, const Probes *probes, int first) {
  bool failed = false;
  for (int j = 0; j < probes->dimension && model->retries < MOST_RETRIES; j++) {
    if (isfinite(probes_at(probes, first + j)->f)) continue;
    model->reach[j] *= model->retries == 1 ? -0.01 : -1;
    failed = true;
  }
  model->retries += failed;
  return failed;
}

// curvature += (the axes in their lengths) * row * row^T * (the same). Sets `image` to that
// product.
static void add_row(const Component *component, const double *row, double *image,
                    double *curvature) {
  size_t d = component->dimension;
  for (size_t j = 0; j < d; j++)
    image[j] = component->length[j] * dot(component->axes + j * d, row, d);
  for (size_t j = 0; j < d; j++) add_scaled(curvature + j * d, image[j], image, d);
}

// A standard normal for each proper prior: the identity, less the flat coordinates.
static void add_prior(const QuadraticModel *model, double *curvature) {
  const Component *component = &model->component;
  size_t d = component->dimension;
  for (size_t j = 0; j < d; j++)
    for (size_t i = 0; i < d; i++)
      for (size_t k = 0; model->target->scores[i]->proper && k < d; k++)
        curvature[j * d + k] += component->length[j] * component->axes[j * d + i] *
                                component->length[k] * component->axes[k * d + i];
}

static void gauss_newton(QuadraticModel *model, const Probes *probes, int first,
                         double *curvature) {
  size_t d = probes->dimension, count = residual_count(model);
  const double *weights = model->values + count;
  for (int j = 0; j < (int)d; j++) {
    const Probe *probe = probes_at(probes, first + j);
    const double *values = probe_values(probes, probe), step = difference(model, j);
    for (size_t k = 0; k < count; k++)
      model->jacobian[j * count + k] =
          isfinite(probe->f)
              ? clamp(weights[k] * (values[k] - model->values[k]) / step, -1e100, 1e100)
              : 0;
  }
  if (count)
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)d, (int)d, (int)count, 1,
                model->jacobian, (int)count, model->jacobian, (int)count, 0, curvature, (int)d);
  add_prior(model, curvature);
  for (int j = 0; j < (int)d; j++) {
    double rise = probes_at(probes, first + j)->f - model->component.f, step = difference(model, j);
    model->slope[j] = isfinite(rise) ? rise / step - step * curvature[j * d + j] / 2 : 0;
  }
}

// Entries that need a failed point stay as they were: those of the identity.
static void second_differences(QuadraticModel *model, const Probes *probes, int first,
                               double *curvature) {
  int d = probes->dimension, next = first + d;
  double step = difference(model, 0), f = model->component.f;
  for (int j = 0; j < d; j++) {
    double ahead = probes_at(probes, first + j)->f - f;
    for (int k = 0; k < j; k++) {
      double mixed = probes_at(probes, next++)->f - probes_at(probes, first + k)->f - ahead;
      curvature[j * d + k] = curvature[k * d + j] = isfinite(mixed) ? mixed / square(step) : 0;
    }
    double behind = probes_at(probes, next++)->f - f;
    curvature[j * d + j] = isfinite(ahead + behind) ? (ahead + behind) / square(step) : 1;
    model->slope[j] = isfinite(ahead + behind) ? (ahead - behind) / (2 * step)
                      : isfinite(ahead)        ? ahead / step
                      : isfinite(behind)       ? -behind / step
                                               : 0;
  }
}

// The rows of `turn` become the directions, in lengths of the axes, along which the curvature is 1.
static PetscErrorCode whiten(QuadraticModel *model, double *turn) {
  size_t d = model->component.dimension;
  double values[MOST_DENSE];
  PetscCall(dense_eigen((int)d, turn, values));
  double flattest = fmax(1e-6, 1e-14 * fmax(-values[0], values[d - 1]));
  model->settled = values[d - 1] < 100;
  for (size_t j = 0; j < d; j++)
    cblas_dscal((int)d, 1 / sqrt(fmax(fabs(values[j]), flattest)), turn + j * d, 1);
  return 0;
}

// Of all bases that whiten the curvature, takes the one that is orthogonal in scores.
static PetscErrorCode find_axes(QuadraticModel *model, double *turn) {
  SCOPED_ARENA(scratch);
  Component *component = &model->component;
  int d = component->dimension;
  double *left = NEW(scratch, double, (size_t)d *d), *back = NEW(scratch, double, (size_t)d *d),
         before = component->length[0];
  double longest = target_is_proper(model->target) ? LONGEST_AXIS : LONGEST_FLAT_AXIS;
  PetscCall(whiten(model, turn));
  for (int j = 0; j < d; j++)
    cblas_dscal(d, component->length[j], component->axes + (size_t)j * d, 1);
  dense_multiply(d, turn, component->axes, d, component->axes);
  PetscCall(dense_singular(d, component->axes, left, component->length));
  for (int j = 0; j < d; j++) {
    double length = clamp(component->length[j],
                          fmax(1e-15 * fmin(component->length[0], longest), 1e-100), longest);
    for (int k = 0; k < d; k++)
      back[j * d + k] = left[k * d + j] * fmin(1, length / component->length[j]);
    component->length[j] = length;
  }
  model->settled = model->settled && component->length[0] < 10 * before;
  dense_multiply(d, back, turn, d, turn);
  dense_multiply(d, turn, model->slope, 1, model->slope);
  dense_multiply(d, turn, model->jacobian, (int)residual_count(model), model->jacobian);
  component_complete(component);
  return 0;
}

PetscErrorCode quadratic_digest(QuadraticModel *model, const Probes *probes, int first,
                                bool *complete) {
  SCOPED_ARENA(scratch);
  size_t d = probes->dimension;
  double *curvature = NEW(scratch, double, d *d), *image = NEW(scratch, double, d);
  *complete = model->residuals == NO_RESIDUALS || !must_retry(model, probes, first);
  if (!*complete) return 0;
  (model->residuals == NO_RESIDUALS ? second_differences : gauss_newton)(model, probes, first,
                                                                         curvature);
  for (int k = 0; k < model->hold_count; k++) {
    add_row(&model->component, model->holds + k * d, image, curvature);
    add_scaled(model->slope, strain(model, k, model->component.centre), image, d);
  }
  fill_doubles(model->reach, 1, d);
  model->retries = 0;
  return find_axes(model, curvature);
}

void quadratic_explain(const QuadraticModel *model, const double *change, double *u) {
  size_t count = residual_count(model);
  const double *weights = model->values + count;
  for (int j = 0; j < model->component.dimension; j++) {
    u[j] = 0;
    for (size_t k = 0; k < count; k++)
      u[j] += model->jacobian[j * count + k] * weights[k] * change[k];
  }
}
