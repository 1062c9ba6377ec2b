// Measures a component's bends, and checks the lengths of its axes.
#include "solver/sampling/modes/component_fit.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"

void axis_checks_archive(AxisCheck *checks, size_t count, Archive *archive) {
  for (AxisCheck *check = checks; check < checks + count; check++) {
    ARCHIVE_ARRAY(archive, check->rise, 2);
    ARCHIVE(archive, check->shortened);
    ARCHIVE(archive, check->fits);
    archive_old_padding(archive, 6);
  }
}

void component_fit_archive(ComponentFit *fit, int dimension, Archive *archive) {
  const size_t old_check_bytes = 24;
  ARCHIVE(archive, fit->phase);
  ARCHIVE(archive, fit->rounds);
  axis_checks_archive(fit->axis_checks, dimension, archive);
  archive_old_padding(archive, (OLD_ARRAY_DIMENSION - dimension) * old_check_bytes);
}

void component_fit_begin(ComponentFit *fit, const QuadraticModel *model) {
  bool bends = model->residuals > 0 && model->component.dimension > 1;
  *fit = (ComponentFit){.phase = bends ? FIT_BENDING : FIT_MEASURING};
}

static void add_request(const Component *component, int j, double along_j, int k, double along_k,
                        int wants, Batch *batch) {
  double u[MOST_DENSE] = {0}, z[MOST_DENSE];
  u[j] += along_j;
  u[k] += along_k;
  component_place(component, u, z);
  batch_add(batch, z, wants);
}

void component_fit_plan(const ComponentFit *fit, const QuadraticModel *model, Batch *batch) {
  const Component *component = &model->component;
  if (fit->phase == FIT_MEASURING) {
    for (int j = 0; j < component->dimension; j++)
      for (int side = 0; side < 2 && !fit->axis_checks[j].fits; side++)
        add_request(component, j, side ? -CHECK_DISTANCE : CHECK_DISTANCE, j, 0, WANT_F, batch);
    return;
  }
  int bent = component_bent_axes(component->dimension);
  for (int j = 0; j < bent; j++) add_request(component, j, BEND_STEP, j, 0, WANT_RESIDUALS, batch);
  for (int k = 0; k < bent; k++)
    for (int j = 0; j <= k; j++)
      add_request(component, j, j == k ? 0 : BEND_STEP, k, j == k ? -BEND_STEP : BEND_STEP,
                  WANT_RESIDUALS, batch);
}

// The later axes move so as to undo the residuals' second-order change along j and k.
static void bend_pair(QuadraticModel *model, const Batch *batch, int first, int j, int k) {
  SCOPED_ARENA(scratch);
  Component *component = &model->component;
  size_t count = model->residuals;
  const Request *along_j = batch_at(batch, first + j), *along_k = batch_at(batch, first + k),
                *other = batch_at(batch, first + component_bent_axes(component->dimension) +
                                             component_pair(j, k));
  if (!isfinite(along_j->f + along_k->f + other->f)) return;
  double *change = COPY(scratch, double, request_results(batch, other), count), u[MOST_DENSE];
  add_scaled(change, j == k ? 1 : -1, request_results(batch, along_j), count);
  if (j != k) add_scaled(change, -1, request_results(batch, along_k), count);
  add_scaled(change, j == k ? -2 : 1, model->values, count);
  quadratic_explain(model, change, u);
  double area = (j == k ? 2 : 1) * square(BEND_STEP) * component->length[j] * component->length[k];
  for (int i = k + 1; i < component->dimension && all_finite(u, component->dimension); i++)
    component->bends[i * MOST_BENDS + component_pair(j, k)] = -u[i] * component->length[i] / area;
}

// Away from a bent valley, f rises with the fourth power of the distance.
static double fitting_factor(const AxisCheck *check, bool may_lengthen) {
  double rise = fmin((check->rise[0] + check->rise[1]) / 2,
                     fmax(0, fmin(check->rise[0], check->rise[1])) + RISE_ASYMMETRY);
  double steeper = fmax(check->rise[0], check->rise[1]);
  if (rise > RISE_TOO_HIGH)
    return clamp(pow(RISE_AIMED_AT / rise, 0.25), AXIS_STRONGEST_CUT, AXIS_WEAKEST_CUT);
  if (check->shortened) return 1;
  if (isfinite(steeper) && steeper > RISE_STEEP) return 0.5;
  if (!may_lengthen || !(rise < RISE_TOO_LOW)) return 1;
  return clamp(sqrt(square(CHECK_DISTANCE) / 2 / fmax(rise, 1e-300)), 1, AXIS_MOST_GROWTH);
}

static bool measure(ComponentFit *fit, QuadraticModel *model, const Batch *batch, int next) {
  Component *component = &model->component;
  double longest = target_is_proper(model->target) ? AXIS_LONGEST : INFINITY;
  bool all_fit = true;
  for (int j = 0; j < component->dimension; j++) {
    AxisCheck *check = &fit->axis_checks[j];
    if (check->fits) continue;
    for (int side = 0; side < 2; side++)
      check->rise[side] = batch_at(batch, next++)->f - component->f;
    double factor = fmin(fitting_factor(check, fit->rounds < FIT_LENGTHENING_ROUNDS),
                         fmax(1, longest / component->length[j]));
    check->fits = factor >= 1 && factor < AXIS_LEAST_GROWTH;
    check->shortened = check->shortened || factor < 1;
    if (!check->fits) component->length[j] *= factor;
    all_fit = all_fit && check->fits;
  }
  component_complete(component);
  return all_fit;
}

void component_fit_digest(ComponentFit *fit, QuadraticModel *model, const Batch *batch, int first) {
  if (fit->phase == FIT_MEASURING) {
    if (measure(fit, model, batch, first) || ++fit->rounds == FIT_MOST_ROUNDS)
      fit->phase = FIT_DONE;
    return;
  }
  for (int k = 0; k < component_bent_axes(batch->dimension); k++)
    for (int j = 0; j <= k; j++) bend_pair(model, batch, first, j, k);
  fit->phase = FIT_MEASURING;
}
