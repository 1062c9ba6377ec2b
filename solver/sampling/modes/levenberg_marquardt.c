#include "solver/sampling/modes/levenberg_marquardt.h"

#include "solver/base/numbers.h"

enum { MOST_LOOKS = 4 };

// A gain in f of less than this is of no use to a sampler, whose draws lie d / 2 above the mode.
static const double NEGLIGIBLE_GAIN = 0.02;

void descent_begin(Descent *descent, const QuadraticModel *model, int most_steps) {
  const Component *component = &model->component;
  double far = target_is_proper(model->target)
                   ? 1
                   : sqrt(dot(component->centre, component->centre, component->dimension));
  *descent =
      (Descent){.most_steps = most_steps, .radius = fmax(far, sqrt(component->dimension) / 2)};
}

// A held descent stays with the noise level that it was given.
static int trial_wishes(const Descent *descent, const QuadraticModel *model) {
  return quadratic_wishes(model) |
         (model->hold_count == 0 && descent->most_steps > 0 ? PROBE_FITS_NOISE : 0);
}

void descent_plan(const Descent *descent, const QuadraticModel *model, Probes *probes) {
  const Component *component = &model->component;
  size_t d = component->dimension;
  double z[MOST_DENSE];
  if (descent->phase == DESCENT_DIFFERENCING) {
    quadratic_plan(model, probes);
    return;
  }
  copy_doubles(z, component->centre, d);
  for (size_t j = 0; j < d && descent->phase != DESCENT_ARRIVING; j++)
    add_scaled(z, descent->u[j] * component->length[j], component->axes + j * d, d);
  probes_add(probes, z, trial_wishes(descent, model));
}

static double damped(const Descent *descent, const Component *component, int axis, double u) {
  return u / (1 + descent->damping * square(component->length[axis]));
}

static void set_step(Descent *descent, const QuadraticModel *model) {
  double squares = 0;
  descent->expected = 0;
  for (int j = 0; j < model->component.dimension; j++) {
    double u = descent->u[j] = damped(descent, &model->component, j, -model->slope[j]);
    descent->expected -= u * (model->slope[j] + u / 2);
    squares += square(u * model->component.length[j]);
  }
  descent->stride = sqrt(squares);
}

// The least damping that keeps the step within the radius. If that gains nothing, the descent ends,
// once its axes can be relied on.
static void choose_step(Descent *descent, const QuadraticModel *model) {
  descent->damping = 0;
  set_step(descent, model);
  while (descent->stride > descent->radius && descent->damping < 1e300) {
    descent->damping = fmax(1.5 * descent->damping, 0.1 / square(model->component.length[0]));
    set_step(descent, model);
  }
  // A flat prior's first radius may be far too short to show any gain.
  bool may_grow = descent->damping > 0 && descent->looks == 1 && descent->expected > 1e-9 &&
                  !target_is_proper(model->target);
  if ((descent->expected > NEGLIGIBLE_GAIN || may_grow) && descent->steps < descent->most_steps)
    descent->phase = DESCENT_TRYING;
  else
    descent->phase =
        model->settled || descent->looks >= MOST_LOOKS ? DESCENT_RESTS : DESCENT_DIFFERENCING;
}

// Adds to the step what undoes the residuals' departure from a straight line, if that is the lesser
// part.
static bool correct(Descent *descent, const QuadraticModel *model, const double *values) {
  SCOPED_ARENA(scratch);
  const Component *component = &model->component;
  size_t count = model->residuals;
  double *change = COPY(scratch, double, values, count), *straight = NEW(scratch, double, count);
  double back[MOST_DENSE], squares = 0;
  for (int j = 0; j < component->dimension; j++)
    add_scaled(straight, descent->u[j], model->jacobian + j * count, count);
  for (size_t k = 0; k < count; k++)
    change[k] -= model->values[k] + straight[k] / model->values[count + k];
  quadratic_explain(model, change, back);
  for (int j = 0; j < component->dimension; j++) {
    back[j] = damped(descent, component, j, back[j]);
    squares += square(back[j] * component->length[j]);
  }
  if (!(squares < square(descent->stride))) return false;
  add_scaled(descent->u, -1, back, component->dimension);
  return true;
}

static void judge_trial(Descent *descent, QuadraticModel *model, const Probes *probes,
                        const Probe *trial) {
  double gain = model->component.f + quadratic_penalty(model, model->component.centre) - trial->f -
                quadratic_penalty(model, trial->z);
  double quality = gain / descent->expected;
  bool may_correct = descent->phase == DESCENT_TRYING && model->residuals > 0 && isfinite(trial->f);
  if (quality < 0.05 && may_correct && correct(descent, model, probe_values(probes, trial))) {
    descent->phase = DESCENT_CORRECTING;
  } else if (gain > 0) {
    descent->radius = quality > 0.5
                          ? fmax(descent->radius, (quality > 0.95 ? 4 : 2) * descent->stride)
                      : quality > 0.2 ? descent->radius
                                      : descent->stride / 2;
    descent->recent[descent->steps++ % DESCENT_MEMORY] = model->component.f;
    descent->phase = DESCENT_DIFFERENCING;
    descent->looks = 0;
    quadratic_move(model, probes, trial);
  } else {
    descent->radius = descent->stride / 4;
    descent->looks += descent->looks == 1;
    choose_step(descent, model);
  }
}

PetscErrorCode descent_digest(Descent *descent, QuadraticModel *model, const Probes *probes,
                              int first) {
  const Probe *probe = probes_at(probes, first);
  bool complete = false;
  if (descent->phase == DESCENT_ARRIVING) {
    quadratic_move(model, probes, probe);
    descent->phase = isfinite(probe->f) ? DESCENT_DIFFERENCING : DESCENT_RESTS;
  } else if (descent->phase == DESCENT_DIFFERENCING) {
    PetscCall(quadratic_digest(model, probes, first, &complete));
    descent->looks += complete;
    if (complete) choose_step(descent, model);
  } else {
    judge_trial(descent, model, probes, probe);
  }
  return 0;
}

bool descent_is_hopeless(const Descent *descent, const QuadraticModel *model, double f) {
  if (descent->steps < 2 * DESCENT_MEMORY) return false;
  double deadline = descent->recent[descent->steps % DESCENT_MEMORY] - model->component.f;
  return model->component.f - f > 15 + 100 * deadline;
}
