// Descends along each coordinate in turn, and differences the likelihood there.
#include "models/posterior/transform_fit.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/minimisers.h"
#include "solver/sampling/modes/lbfgs.h"

typedef struct {
  Target *target;
  const Transform *transform;
  double *x, *values, *scales, f;
} Fit;

// A prior with heavy tails, or at odds with the data, allows a posterior wider than its core.
double transform_spread(const Transform *transform, const Parameter *parameter, int element) {
  const Prior *prior = &parameter->prior;
  if (!prior->proper) return INFINITY;
  if (parameter->law_count) return 2 * transform_scaling(transform, parameter, element).spread;
  return (prior_rough_quantile(prior, 2) - prior_rough_quantile(prior, -2)) / 2;
}

static PetscErrorCode f_at(const Fit *fit, int i, double x, double *f) {
  double kept = fit->x[i];
  fit->x[i] = x;
  PetscErrorCode code = target_value(fit->target, fit->x, f);
  fit->x[i] = kept;
  return code;
}

// f along one coordinate, as a target of its own.
typedef struct {
  Target target;
  const Fit *fit;
  int coordinate;
} Line;

static PetscErrorCode line_value(Target *target, const double *x, double *f) {
  return f_at(((Line *)target)->fit, ((Line *)target)->coordinate, *x, f);
}

static PetscErrorCode line_rise(Target *target, Direction direction, double step, double *rise) {
  PetscCall(line_value(target, &(double){*target->point->x + step * *direction.weights}, rise));
  *rise -= target->point->f;
  return 0;
}

static PetscErrorCode descend_along(Fit *fit, const Parameter *parameter, int i) {
  static const TargetType type = {.value = line_value, .rise = line_rise};
  transform_to_values(fit->transform, fit->x, fit->values);
  double x = fit->x[i], spread = transform_spread(fit->transform, parameter, i);
  Line line = {
      {.type = &type, .dimension = 1, .spread = &spread, .accuracy = fit->target->accuracy},
      fit,
      i};
  if (parameter->law_count) fit->scales[i] = 1;
  Optimum optimum = {{&x, fit->f}, &fit->scales[i]};
  PetscCall(lbfgs_minimise(&line.target, TRANSFORM_TOLERANCE, &optimum));
  fit->x[i] = x;
  fit->f = optimum.point.f;
  return 0;
}

// All of f but the element's own prior counts as its data.
static PetscErrorCode measure(Fit *fit, const Parameter *parameter, int i) {
  double rest[3] = {0, fit->f, 0}, value = 0;
  for (int side = -1; side <= 1; side += 2)
    PetscCall(f_at(fit, i, fit->x[i] + side, &rest[side + 1]));
  transform_to_values(fit->transform, fit->x, fit->values);
  for (int side = -1; side <= 1; side++)
    rest[side + 1] -= transform_element(fit->transform, parameter, i, fit->x[i] + side, &value);
  Scaling scaling = transform_scaling(fit->transform, parameter, i);
  double precision = (rest[0] + rest[2] - 2 * rest[1]) / square(scaling.scale),
         u = scaling.shift + scaling.scale * fit->x[i];
  double most = TRANSFORM_FARTHEST * sqrt(fmax(precision, 0)),
         gradient = clamp((rest[0] - rest[2]) / (2 * scaling.scale), -most, most);
  if (isinf(precision)) precision = square(TRANSFORM_NARROWING / scaling.scale), gradient = 0;
  fit->transform->curvatures[i] =
      precision * square(scaling.scale) > TRANSFORM_LEAST_PRECISION
          ? (DataCurvature){prior_constrain(scaling.prior, u), prior_slope(scaling.prior, u),
                            gradient, precision}
          : (DataCurvature){0};
  transform_from_values(fit->transform, fit->values, fit->x);
  return target_value(fit->target, fit->x, &fit->f);
}

// Later parameters go first, since they are the data of earlier ones.
static PetscErrorCode sweep(Fit *fit, double *gain) {
  const Parameters *parameters = fit->transform->parameters;
  *gain = 0;
  for (int k = parameters->count - 1; k >= 0; k--) {
    const Parameter *p = &parameters->items[k];
    for (int i = p->first; i < p->first + p->size &&
                           !(p->field && p->size > TRANSFORM_LARGEST_FIELD) && isfinite(fit->f);
         i++) {
      double before = fit->f;

      PetscCall(descend_along(fit, p, i));
      *gain += before - fit->f;
      if (p->law_count) PetscCall(measure(fit, p, i));
    }
  }
  return 0;
}

PetscErrorCode transform_fit(Target *target, const Transform *transform, bool measures,
                             double *origin) {
  SCOPED_ARENA(scratch);
  const Parameters *parameters = transform->parameters;
  int d = target->dimension;
  if (!parameters->has_laws) return 0;
  Fit fit = {target, transform, origin, NEW(scratch, double, d), NEW(scratch, double, d), INFINITY};
  double gain = INFINITY;
  fill_doubles(fit.scales, TRANSFORM_FIRST_SCALE, d);
  transform_from_values(transform, parameters->defaults, fit.x);
  if (measures) PetscCall(target_value(target, fit.x, &fit.f));
  for (int k = 0; isfinite(fit.f) && k < TRANSFORM_MOST_SWEEPS &&
                  (k < TRANSFORM_LEAST_SWEEPS || gain > TRANSFORM_SWEEP_GAIN);
       k++)
    PetscCall(sweep(&fit, &gain));
  if (isfinite(transform_to_values(transform, fit.x, fit.values))) return 0;
  transform_from_values(transform, parameters->defaults, fit.x);
  return 0;
}
