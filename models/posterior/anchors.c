#include "models/posterior/anchors.h"

#include "solver/base/numbers.h"

// The data say little about each block of a field larger than this.
enum { MOST_SWEEPS = 25, LARGEST_FIELD = 200 };

typedef struct {
  Target *target;
  const Chart *chart;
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
  chart_to_values(fit->chart, fit->x, fit->values);
  for (int side = -1; side <= 1; side++)
    rest[side + 1] -= chart_element(fit->chart, parameter, i, fit->x[i] + side, &value);
  Frame frame = chart_frame(fit->chart, parameter, i);
  double precision = (rest[0] + rest[2] - 2 * rest[1]) / square(frame.scale),
         u = frame.shift + frame.scale * fit->x[i];
  double most = 4 * sqrt(fmax(precision, 0)),
         pull = clamp((rest[0] - rest[2]) / (2 * frame.scale), -most, most);
  if (isinf(precision)) precision = 16 / square(frame.scale), pull = 0; // a wall is near
  fit->chart->anchors[i] =
      precision * square(frame.scale) > 1e-4
          ? (Anchor){prior_constrain(frame.prior, u), prior_slope(frame.prior, u), pull, precision}
          : (Anchor){0};
  chart_from_values(fit->chart, fit->values, fit->x);
  return target_value(fit->target, fit->x, &fit->f);
}

// Later parameters go first, since they are the data of earlier ones.
static PetscErrorCode sweep(Fit *fit, double *gain) {
  const Parameters *parameters = fit->chart->parameters;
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

PetscErrorCode anchors_fit(Target *target, const Chart *chart, bool measures, double *origin) {
  SCOPED_ARENA(scratch);
  const Parameters *parameters = chart->parameters;
  int d = target->dimension;
  if (!parameters->has_laws) return 0;
  Fit fit = {target, chart, origin, NEW(scratch, double, d), NEW(scratch, double, d), INFINITY};
  double gain = INFINITY;
  fill_doubles(fit.steps, 0.25, d);
  chart_from_values(chart, parameters->defaults, fit.x);
  if (measures) PetscCall(target_value(target, fit.x, &fit.f));
  for (int k = 0; isfinite(fit.f) && k < MOST_SWEEPS && (k < 3 || gain > 0.3); k++)
    PetscCall(sweep(&fit, &gain));
  if (isfinite(chart_to_values(chart, fit.x, fit.values))) return 0;
  chart_from_values(chart, parameters->defaults, fit.x);
  return 0;
}
