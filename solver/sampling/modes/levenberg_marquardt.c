// Chooses, corrects and judges the steps of a Levenberg-Marquardt descent.
#include "solver/sampling/modes/levenberg_marquardt.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/minimisers.h"

void descent_begin(Descent *descent, const QuadraticModel *model, int most_steps) {
  const Component *component = &model->component;
  double far = target_is_proper(model->target)
                   ? 1
                   : sqrt(dot(component->centre, component->centre, component->dimension));
  *descent =
      (Descent){.most_steps = most_steps, .radius = fmax(far, sqrt(component->dimension) / 2)};
}

void descent_archive(Descent *descent, int dimension, Archive *archive) {
  ARCHIVE(archive, descent->phase);
  ARCHIVE(archive, descent->steps);
  ARCHIVE(archive, descent->most_steps);
  ARCHIVE(archive, descent->models_here);
  ARCHIVE(archive, descent->radius);
  ARCHIVE(archive, descent->damping);
  archive_zero_extended(archive, descent->recent, DESCENT_MEMORY, 6);
  ARCHIVE_ARRAY(archive, descent->u, dimension);
  archive_old_padding(archive, (OLD_ARRAY_DIMENSION - dimension) * sizeof(double));
  ARCHIVE(archive, descent->expected);
  ARCHIVE(archive, descent->stride);
}

// A held descent stays with the noise level that it was given.
static int trial_wants(const Descent *descent, const QuadraticModel *model) {
  return quadratic_wants(model) |
         (model->penalty_count == 0 && descent->most_steps > 0 ? WANT_FITTED_NOISE : 0);
}

void descent_plan(const Descent *descent, const QuadraticModel *model, Batch *batch) {
  const Component *component = &model->component;
  size_t d = component->dimension;
  double z[MOST_DENSE];
  if (descent->phase == DESCENT_DIFFERENCING) {
    quadratic_plan(model, batch);
    return;
  }
  copy_doubles(z, component->centre, d);
  for (size_t j = 0; j < d && descent->phase != DESCENT_ARRIVING; j++)
    add_scaled(z, descent->u[j] * component->length[j], component->axes + j * d, d);
  batch_add(batch, z, trial_wants(descent, model));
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
    descent->damping = fmax(LM_DAMPING_GROWTH * descent->damping,
                            LM_FIRST_DAMPING / square(model->component.length[0]));
    set_step(descent, model);
  }
  // A flat prior's first radius may be far too short to show any gain.
  bool may_grow = descent->damping > 0 && descent->models_here == 1 && descent->expected > 1e-9 &&
                  !target_is_proper(model->target);
  if ((descent->expected > LM_NEGLIGIBLE_GAIN || may_grow) && descent->steps < descent->most_steps)
    descent->phase = DESCENT_TRYING;
  else
    descent->phase = model->settled || descent->models_here >= LM_MOST_MODELS
                         ? DESCENT_RESTS
                         : DESCENT_DIFFERENCING;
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

static void judge_trial(Descent *descent, QuadraticModel *model, const Batch *batch,
                        const Request *trial) {
  double gain = model->component.f + quadratic_penalty(model, model->component.centre) - trial->f -
                quadratic_penalty(model, trial->x);
  double quality = gain / descent->expected;
  bool may_correct = descent->phase == DESCENT_TRYING && model->residuals > 0 && isfinite(trial->f);
  if (quality < LM_FAILED && may_correct &&
      correct(descent, model, request_results(batch, trial))) {
    descent->phase = DESCENT_CORRECTING;
  } else if (gain > 0) {
    descent->radius = quality > LM_GOOD
                          ? fmax(descent->radius, (quality > LM_EXACT ? 4 : 2) * descent->stride)
                      : quality > LM_POOR ? descent->radius
                                          : descent->stride / 2;
    descent->recent[descent->steps++ % DESCENT_MEMORY] = model->component.f;
    descent->phase = DESCENT_DIFFERENCING;
    descent->models_here = 0;
    quadratic_move(model, batch, trial);
  } else {
    descent->radius = descent->stride / 4;
    descent->models_here += descent->models_here == 1;
    choose_step(descent, model);
  }
}

PetscErrorCode descent_digest(Descent *descent, QuadraticModel *model, const Batch *batch,
                              int first) {
  const Request *request = batch_at(batch, first);
  bool complete = false;
  if (descent->phase == DESCENT_ARRIVING) {
    quadratic_move(model, batch, request);
    descent->phase = isfinite(request->f) ? DESCENT_DIFFERENCING : DESCENT_RESTS;
  } else if (descent->phase == DESCENT_DIFFERENCING) {
    PetscCall(quadratic_digest(model, batch, first, &complete));
    descent->models_here += complete;
    if (complete) choose_step(descent, model);
  } else {
    judge_trial(descent, model, batch, request);
  }
  return 0;
}

bool descent_is_too_slow(const Descent *descent, const QuadraticModel *model, double f) {
  if (descent->steps < 2 * DESCENT_MEMORY) return false;
  double progress = descent->recent[descent->steps % DESCENT_MEMORY] - model->component.f;
  return model->component.f - f > LM_HOPELESS_HEIGHT + LM_PATIENCE * progress;
}
