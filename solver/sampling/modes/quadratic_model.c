// Differences the residuals for the Gauss-Newton Hessian, and finds its principal axes.
#include "solver/sampling/modes/quadratic_model.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"
#include "solver/sampling/defaults/differences.h"
#include "solver/sampling/target/hessian.h"

#include <gsl/gsl_cblas.h>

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
                          .difference_share = NEW(arena, double, d),
                          .penalties = NEW(arena, double, d *d),
                          .origin = NEW(arena, double, d)};
}

void quadratic_archive(QuadraticModel *model, Archive *archive) {
  size_t d = model->component.dimension;
  component_archive(&model->component, archive);
  ARCHIVE_ARRAY(archive, model->values, 2 * residual_count(model));
  ARCHIVE_ARRAY(archive, model->slope, d);
  ARCHIVE_ARRAY(archive, model->jacobian, d * residual_count(model));
  ARCHIVE_ARRAY(archive, model->difference_share, d);
  ARCHIVE(archive, model->retries);
  ARCHIVE(archive, model->settled);
  archive_count(archive, &model->penalty_count, (int)d);
  ARCHIVE_ARRAY(archive, model->penalties, d * model->penalty_count);
  ARCHIVE_ARRAY(archive, model->origin, d);
}

int quadratic_wants(const QuadraticModel *model) {
  return model->residuals > 0 ? WANT_RESIDUALS | WANT_WEIGHTS : WANT_F;
}

void quadratic_move(QuadraticModel *model, const Batch *batch, const Request *request) {
  copy_doubles(model->component.centre, request->x, batch->dimension);
  copy_doubles(model->values, request_results(batch, request), 2 * residual_count(model));
  fill_doubles(model->difference_share, 1, batch->dimension);
  model->component.f = request->f;
  model->retries = 0;
}

static double violation(const QuadraticModel *model, int hold, const double *z) {
  size_t d = model->component.dimension;
  double sum = 0;
  for (size_t i = 0; i < d; i++) sum += model->penalties[hold * d + i] * (z[i] - model->origin[i]);
  return sum;
}

double quadratic_penalty(const QuadraticModel *model, const double *z) {
  double sum = 0;
  for (int k = 0; k < model->penalty_count; k++) sum += square(violation(model, k, z)) / 2;
  return sum;
}

// In lengths of the axis.
static double difference(const QuadraticModel *model, int axis) {
  double increment = target_increment(model->target), length = model->component.length[axis];

  double share =
      target_is_proper(model->target) ? fmin(1, QUADRATIC_LONGEST_DIFFERENCED / length) : 1;
  return model->difference_share[axis] * increment * share;
}

static Stencil stencil_of(const QuadraticModel *model) {
  const Component *component = &model->component;
  return (Stencil){{component->centre, component->f}, component->axes, component->length, false};
}

void quadratic_plan(const QuadraticModel *model, Batch *batch) {
  const Component *component = &model->component;
  size_t d = component->dimension;
  if (model->residuals == NO_RESIDUALS) {
    Stencil stencil = stencil_of(model);
    hessian_plan(&stencil, model->target, batch);
    return;
  }
  for (int j = 0; j < component->dimension; j++)
    add_scaled(batch_add(batch, component->centre, WANT_RESIDUALS)->x,
               difference(model, j) * component->length[j], component->axes + j * d, d);
}

// A difference that failed is tried the other way, and then shorter.
static bool must_retry(QuadraticModel *model, const Batch *batch, int first) {
  bool failed = false;
  for (int j = 0; j < batch->dimension && model->retries < QUADRATIC_MOST_RETRIES; j++) {
    if (isfinite(batch_at(batch, first + j)->f)) continue;
    model->difference_share[j] *= model->retries == 1 ? -QUADRATIC_RETRY_SHARE : -1;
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

static void gauss_newton(QuadraticModel *model, const Batch *batch, int first, double *curvature) {
  size_t d = batch->dimension, count = residual_count(model);
  const double *weights = model->values + count;
  for (int j = 0; j < (int)d; j++) {
    const Request *request = batch_at(batch, first + j);
    const double *values = request_results(batch, request), step = difference(model, j);
    for (size_t k = 0; k < count; k++)
      model->jacobian[j * count + k] =
          isfinite(request->f)
              ? clamp(weights[k] * (values[k] - model->values[k]) / step, -1e100, 1e100)
              : 0;
  }
  if (count)
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)d, (int)d, (int)count, 1,
                model->jacobian, (int)count, model->jacobian, (int)count, 0, curvature, (int)d);
  add_prior(model, curvature);
  for (int j = 0; j < (int)d; j++) {
    double rise = batch_at(batch, first + j)->f - model->component.f, step = difference(model, j);
    model->slope[j] = isfinite(rise) ? rise / step - step * curvature[j * d + j] / 2 : 0;
  }
}

// The rows of `turn` become the directions, in lengths of the axes, along which the curvature is 1.
static PetscErrorCode whiten(QuadraticModel *model, double *turn) {
  size_t d = model->component.dimension;
  double values[MOST_DENSE];
  PetscCall(dense_eigen((int)d, turn, values));
  double flattest = fmax(QUADRATIC_LEAST_CURVATURE, 1e-14 * fmax(-values[0], values[d - 1]));
  model->settled = values[d - 1] < square(QUADRATIC_SETTLED_CHANGE);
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
  double longest =
      target_is_proper(model->target) ? QUADRATIC_LONGEST_AXIS : QUADRATIC_LONGEST_FLAT_AXIS;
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
  model->settled = model->settled && component->length[0] < QUADRATIC_SETTLED_CHANGE * before;
  dense_multiply(d, back, turn, d, turn);
  dense_multiply(d, turn, model->slope, 1, model->slope);
  dense_multiply(d, turn, model->jacobian, (int)residual_count(model), model->jacobian);
  component_complete(component);
  return 0;
}

PetscErrorCode quadratic_digest(QuadraticModel *model, const Batch *batch, int first,
                                bool *complete) {
  SCOPED_ARENA(scratch);
  size_t d = batch->dimension;
  double *curvature = NEW(scratch, double, d *d), *image = NEW(scratch, double, d);
  *complete = model->residuals == NO_RESIDUALS || !must_retry(model, batch, first);
  if (!*complete) return 0;
  Stencil stencil = stencil_of(model);
  if (model->residuals == NO_RESIDUALS)
    hessian_digest(&stencil, model->target, batch, first, model->slope, curvature);
  else
    gauss_newton(model, batch, first, curvature);
  for (int k = 0; k < model->penalty_count; k++) {
    add_row(&model->component, model->penalties + k * d, image, curvature);
    add_scaled(model->slope, violation(model, k, model->component.centre), image, d);
  }
  fill_doubles(model->difference_share, 1, d);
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
