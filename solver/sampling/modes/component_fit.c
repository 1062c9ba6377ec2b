#include "solver/sampling/modes/component_fit.h"

#include "solver/base/numbers.h"

enum { MOST_ROUNDS = 12, LENGTHENING_ROUNDS = 3 };

// In lengths of an axis. A Gaussian rises by 2 at the second.
static const double BEND_STEP = 0.25, CHECK_DISTANCE = 2;

void component_fit_begin(ComponentFit *fit, const QuadraticModel *model) {
  bool bends = model->residuals > 0 && model->component.dimension > 1;
  *fit = (ComponentFit){.phase = bends ? FIT_BENDING : FIT_MEASURING};
}

static void add_probe(const Component *component, int j, double along_j, int k, double along_k,
                      int wishes, Probes *probes) {
  double u[MOST_DENSE] = {0}, z[MOST_DENSE];
  u[j] += along_j;
  u[k] += along_k;
  component_place(component, u, z);
  probes_add(probes, z, wishes);
}

void component_fit_plan(const ComponentFit *fit, const QuadraticModel *model, Probes *probes) {
  const Component *component = &model->component;
  if (fit->phase == FIT_MEASURING) {
    for (int j = 0; j < component->dimension; j++)
      for (int side = 0; side < 2 && !fit->axis_checks[j].fits; side++)
        add_probe(component, j, side ? -CHECK_DISTANCE : CHECK_DISTANCE, j, 0, PROBE_PLAIN, probes);
    return;
  }
  int bent = component_bent_axes(component->dimension);
  for (int j = 0; j < bent; j++) add_probe(component, j, BEND_STEP, j, 0, PROBE_VALUES, probes);
  for (int k = 0; k < bent; k++)
    for (int j = 0; j <= k; j++)
      add_probe(component, j, j == k ? 0 : BEND_STEP, k, j == k ? -BEND_STEP : BEND_STEP,
                PROBE_VALUES, probes);
}

// The later axes move so as to undo the residuals' second-order change along j and k.
static void bend_pair(QuadraticModel *model, const Probes *probes, int first, int j, int k) {
  SCOPED_ARENA(scratch);
  Component *component = &model->component;
  size_t count = model->residuals;
  const Probe *along_j = probes_at(probes, first + j), *along_k = probes_at(probes, first + k),
              *other = probes_at(probes, first + component_bent_axes(component->dimension) +
                                             component_pair(j, k));
  if (!isfinite(along_j->f + along_k->f + other->f)) return;
  double *change = COPY(scratch, double, probe_values(probes, other), count), u[MOST_DENSE];
  add_scaled(change, j == k ? 1 : -1, probe_values(probes, along_j), count);
  if (j != k) add_scaled(change, -1, probe_values(probes, along_k), count);
  add_scaled(change, j == k ? -2 : 1, model->values, count);
  quadratic_explain(model, change, u);
  double area = (j == k ? 2 : 1) * square(BEND_STEP) * component->length[j] * component->length[k];
  for (int i = k + 1; i < component->dimension && all_finite(u, component->dimension); i++)
    component->bends[i * MOST_BENDS + component_pair(j, k)] = -u[i] * component->length[i] / area;
}

// A wall on one side is no reason to shorten the other.
static double fitting_factor(const AxisCheck *check, bool may_lengthen) {
  double rise = fmin((check->rise[0] + check->rise[1]) / 2,
                     fmax(0, fmin(check->rise[0], check->rise[1])) + 2.2);
  double cliff = fmax(check->rise[0], check->rise[1]);
  if (rise > 4.5) return isfinite(rise) ? clamp(pow(2.5 / rise, 0.25), 0.2, 0.8) : 0.2;
  if (isfinite(cliff) && cliff > 100 && !check->shortened) return 0.5;
  return may_lengthen && !check->shortened && rise < 0.8 ? clamp(sqrt(2 / fmax(rise, 0.1)), 1, 3)
                                                         : 1;
}

static bool measure(ComponentFit *fit, QuadraticModel *model, const Probes *probes, int next) {
  Component *component = &model->component;
  double longest = target_is_proper(model->target) ? 1.2 : INFINITY;
  bool all_fit = true;
  for (int j = 0; j < component->dimension; j++) {
    AxisCheck *check = &fit->axis_checks[j];
    if (check->fits) continue;
    for (int side = 0; side < 2; side++)
      check->rise[side] = probes_at(probes, next++)->f - component->f;
    double factor = fmin(fitting_factor(check, fit->rounds < LENGTHENING_ROUNDS),
                         fmax(1, longest / component->length[j]));
    check->fits = factor >= 1 && factor < 1.25;
    check->shortened = check->shortened || factor < 1;
    if (!check->fits) component->length[j] *= factor;
    all_fit = all_fit && check->fits;
  }
  component_complete(component);
  return all_fit;
}

void component_fit_digest(ComponentFit *fit, QuadraticModel *model, const Probes *probes,
                          int first) {
  if (fit->phase == FIT_MEASURING) {
    if (measure(fit, model, probes, first) || ++fit->rounds == MOST_ROUNDS) fit->phase = FIT_DONE;
    return;
  }
  for (int k = 0; k < component_bent_axes(probes->dimension); k++)
    for (int j = 0; j <= k; j++) bend_pair(model, probes, first, j, k);
  fit->phase = FIT_MEASURING;
}
