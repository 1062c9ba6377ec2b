#include "models/posterior/transform_fit.h"

#include "solver/base/numbers.h"

// The data say little about each block of a field larger than this.
enum { MOST_SWEEPS = 25, LARGEST_FIELD = 200 };

typedef struct {
  Target *target;
  const Transform *transform;
  double *x, *values, *steps, f;
} Fit;

static PetscErrorCode f_at(const Fit *fit, int i, double x, double *f) {
  double kept = fit->x[i];
  fit->x[i] = x;
  PetscErrorCode code = target_value(fit->target, fit->x, f);
  fit->x[i] = kept;
  return code;
}

// A pattern search, whose step is kept from sweep to sweep.
static PetscErrorCode descend_along(Fit *fit, int i) {
  double *step = &fit->steps[i];
  for (int round = 0; round < 30; round++) {
    double ahead = 0, behind = INFINITY;
    PetscCall(f_at(fit, i, fit->x[i] + *step, &ahead));
    if (!(ahead < fit->f - 0.01)) PetscCall(f_at(fit, i, fit->x[i] - *step, &behind));
    if (fmin(ahead, behind) < fit->f - 0.01) {
      if (behind < ahead) *step = -*step;
      fit->x[i] += *step;
      fit->f = fmin(ahead, behind);
      *step *= 2;
    } else if (ahead + behind - 2 * fit->f > 0.3) {
      *step /= 3;
    } else {
      *step *= 2;
      return 0;
    }
  }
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
  double most = 4 * sqrt(fmax(precision, 0)),
         gradient = clamp((rest[0] - rest[2]) / (2 * scaling.scale), -most, most);
  if (isinf(precision)) precision = 16 / square(scaling.scale), gradient = 0; // a wall is near
  fit->transform->curvatures[i] =
      precision * square(scaling.scale) > 1e-4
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
    for (int i = p->first;
         i < p->first + p->size && !(p->field && p->size > LARGEST_FIELD) && isfinite(fit->f);
         i++) {
      double before = fit->f;
      if (p->law_count) fit->steps[i] = 1;
      PetscCall(descend_along(fit, i));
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
  fill_doubles(fit.steps, 0.25, d);
  transform_from_values(transform, parameters->defaults, fit.x);
  if (measures) PetscCall(target_value(target, fit.x, &fit.f));
  for (int k = 0; isfinite(fit.f) && k < MOST_SWEEPS && (k < 3 || gain > 0.3); k++)
    PetscCall(sweep(&fit, &gain));
  if (isfinite(transform_to_values(transform, fit.x, fit.values))) return 0;
  transform_from_values(transform, parameters->defaults, fit.x);
  return 0;
}
