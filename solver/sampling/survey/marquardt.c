#include "solver/sampling/survey/marquardt.h"

#include "solver/base/numbers.h"

enum { MOST_LOOKS = 4 };

// A gain in f of less than this is of no use to a sampler, whose draws lie d / 2 above the mode.
static const double NEGLIGIBLE_GAIN = 0.02;

void descent_begin(Descent *descent, const Ground *ground, int most_steps) {
  const Bump *bump = &ground->bump;
  double far =
      target_is_proper(ground->target) ? 1 : sqrt(dot(bump->centre, bump->centre, bump->dimension));
  *descent = (Descent){.most_steps = most_steps, .radius = fmax(far, sqrt(bump->dimension) / 2)};
}

// A held descent stays with the noise level that it was given.
static int trial_wishes(const Descent *descent, const Ground *ground) {
  return ground_wishes(ground) |
         (ground->hold_count == 0 && descent->most_steps > 0 ? PROBE_FITS_NOISE : 0);
}

void descent_plan(const Descent *descent, const Ground *ground, Probes *probes) {
  const Bump *bump = &ground->bump;
  size_t d = bump->dimension;
  double z[MOST_SCORED];
  if (descent->phase == DESCENT_DIFFERENCING) {
    ground_plan(ground, probes);
    return;
  }
  copy_doubles(z, bump->centre, d);
  for (size_t j = 0; j < d && descent->phase != DESCENT_ARRIVING; j++)
    add_scaled(z, descent->u[j] * bump->length[j], bump->axes + j * d, d);
  probes_add(probes, z, trial_wishes(descent, ground));
}

static double damped(const Descent *descent, const Bump *bump, int axis, double u) {
  return u / (1 + descent->damping * square(bump->length[axis]));
}

static void set_step(Descent *descent, const Ground *ground) {
  double squares = 0;
  descent->expected = 0;
  for (int j = 0; j < ground->bump.dimension; j++) {
    double u = descent->u[j] = damped(descent, &ground->bump, j, -ground->slope[j]);
    descent->expected -= u * (ground->slope[j] + u / 2);
    squares += square(u * ground->bump.length[j]);
  }
  descent->stride = sqrt(squares);
}

// The least damping that keeps the step within the radius. If that gains nothing, the descent ends,
// once its axes can be relied on.
static void choose_step(Descent *descent, const Ground *ground) {
  descent->damping = 0;
  set_step(descent, ground);
  while (descent->stride > descent->radius && descent->damping < 1e300) {
    descent->damping = fmax(1.5 * descent->damping, 0.1 / square(ground->bump.length[0]));
    set_step(descent, ground);
  }
  // A flat prior's first radius may be far too short to show any gain.
  bool may_grow = descent->damping > 0 && descent->looks == 1 && descent->expected > 1e-9 &&
                  !target_is_proper(ground->target);
  if ((descent->expected > NEGLIGIBLE_GAIN || may_grow) && descent->steps < descent->most_steps)
    descent->phase = DESCENT_TRYING;
  else
    descent->phase =
        ground->settled || descent->looks >= MOST_LOOKS ? DESCENT_RESTS : DESCENT_DIFFERENCING;
}

// Adds to the step what undoes the features' departure from a straight line, if that is the lesser
// part.
static bool correct(Descent *descent, const Ground *ground, const double *values) {
  SCOPED_ARENA(scratch);
  const Bump *bump = &ground->bump;
  size_t count = ground->features;
  double *change = COPY(scratch, double, values, count), *straight = NEW(scratch, double, count);
  double back[MOST_SCORED], squares = 0;
  for (int j = 0; j < bump->dimension; j++)
    add_scaled(straight, descent->u[j], ground->jacobian + j * count, count);
  for (size_t k = 0; k < count; k++)
    change[k] -= ground->values[k] + straight[k] / ground->values[count + k];
  ground_explain(ground, change, back);
  for (int j = 0; j < bump->dimension; j++) {
    back[j] = damped(descent, bump, j, back[j]);
    squares += square(back[j] * bump->length[j]);
  }
  if (!(squares < square(descent->stride))) return false;
  add_scaled(descent->u, -1, back, bump->dimension);
  return true;
}

static void judge_trial(Descent *descent, Ground *ground, const Probes *probes,
                        const Probe *trial) {
  double gain = ground->bump.f + ground_penalty(ground, ground->bump.centre) - trial->f -
                ground_penalty(ground, trial->z);
  double quality = gain / descent->expected;
  bool may_correct = descent->phase == DESCENT_TRYING && ground->features > 0 && isfinite(trial->f);
  if (quality < 0.05 && may_correct && correct(descent, ground, probe_values(probes, trial))) {
    descent->phase = DESCENT_CORRECTING;
  } else if (gain > 0) {
    descent->radius = quality > 0.5
                          ? fmax(descent->radius, (quality > 0.95 ? 4 : 2) * descent->stride)
                      : quality > 0.2 ? descent->radius
                                      : descent->stride / 2;
    descent->recent[descent->steps++ % DESCENT_MEMORY] = ground->bump.f;
    descent->phase = DESCENT_DIFFERENCING;
    descent->looks = 0;
    ground_move(ground, probes, trial);
  } else {
    descent->radius = descent->stride / 4;
    descent->looks += descent->looks == 1;
    choose_step(descent, ground);
  }
}

PetscErrorCode descent_digest(Descent *descent, Ground *ground, const Probes *probes, int first) {
  const Probe *probe = probes_at(probes, first);
  bool complete = false;
  if (descent->phase == DESCENT_ARRIVING) {
    ground_move(ground, probes, probe);
    descent->phase = isfinite(probe->f) ? DESCENT_DIFFERENCING : DESCENT_RESTS;
  } else if (descent->phase == DESCENT_DIFFERENCING) {
    PetscCall(ground_digest(ground, probes, first, &complete));
    descent->looks += complete;
    if (complete) choose_step(descent, ground);
  } else {
    judge_trial(descent, ground, probes, probe);
  }
  return 0;
}

bool descent_is_hopeless(const Descent *descent, const Ground *ground, double f) {
  if (descent->steps < 2 * DESCENT_MEMORY) return false;
  double pace = descent->recent[descent->steps % DESCENT_MEMORY] - ground->bump.f;
  return ground->bump.f - f > 15 + 100 * pace;
}
