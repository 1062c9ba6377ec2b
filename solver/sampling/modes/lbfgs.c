// The rounds, the two-loop recursion and the line search of L-BFGS.
#include "solver/sampling/modes/lbfgs.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/minimisers.h"

static int most_iterations(const Target *target) {
  return (int)clamp(LBFGS_ROUND_EVALUATIONS / target->dimension, 2, LBFGS_ITERATIONS);
}

Lbfgs lbfgs_create(Arena *arena, const Target *target, double tolerance) {
  size_t d = target->dimension, most_pairs = PetscMin(LBFGS_PAIRS, most_iterations(target) - 1);
  return (Lbfgs){.target = target,
                 .tolerance = tolerance,
                 .best = optimum_create(arena, target->dimension),
                 .origin.x = NEW(arena, double, d),
                 .base.x = NEW(arena, double, d),
                 .gradient = NEW(arena, double, d),
                 .direction = NEW(arena, double, d),
                 .most_pairs = (int)most_pairs,
                 .steps = NEW(arena, double, most_pairs *d),
                 .changes = NEW(arena, double, most_pairs *d)};
}

void lbfgs_archive(Lbfgs *lbfgs, Archive *archive) {
  size_t d = lbfgs->target->dimension;
  optimum_archive(&lbfgs->best, (int)d, archive);
  ARCHIVE(archive, lbfgs->phase);
  ARCHIVE(archive, lbfgs->round);
  ARCHIVE(archive, lbfgs->iteration);
  ARCHIVE(archive, lbfgs->is_converged);
  if (lbfgs->phase == LBFGS_SCALING || lbfgs->phase == LBFGS_DONE) return;
  ARCHIVE_ARRAY(archive, lbfgs->origin.x, d);
  ARCHIVE(archive, lbfgs->origin.f);
  archive_zero_extended(archive, lbfgs->recent, LBFGS_STALL_SPAN, 0);
  ARCHIVE_ARRAY(archive, lbfgs->base.x, d);
  ARCHIVE(archive, lbfgs->base.f);
  ARCHIVE_ARRAY(archive, lbfgs->gradient, d);
  ARCHIVE_ARRAY(archive, lbfgs->direction, d);
  ARCHIVE(archive, lbfgs->length);
  ARCHIVE(archive, lbfgs->best_length);
  archive_count(archive, &lbfgs->pairs, lbfgs->most_pairs);
  ARCHIVE_ARRAY(archive, lbfgs->steps, lbfgs->pairs * d);
  ARCHIVE_ARRAY(archive, lbfgs->changes, lbfgs->pairs * d);
}

void lbfgs_begin(Lbfgs *lbfgs) {
  lbfgs->phase = LBFGS_SCALING;
  lbfgs->round = 0;
  lbfgs->is_converged = false;
}

static double increment(const Lbfgs *lbfgs) {
  return LBFGS_INCREMENT_SHARE * target_increment(lbfgs->target);
}

void lbfgs_plan(const Lbfgs *lbfgs, Batch *batch) {
  int d = batch->dimension;
  const Optimum *best = &lbfgs->best;
  if (lbfgs->phase == LBFGS_SCALING) {
    batch_add_coordinates(batch, &best->point, WANT_SCALES, d, 1, best->scale);
  } else if (lbfgs->phase == LBFGS_DIFFERENCING) {
    batch_add_coordinates(batch, &best->point, WANT_RISES, d, increment(lbfgs), best->scale);
  } else {
    double *x = batch_add(batch, lbfgs->base.x, WANT_F)->x;
    for (int i = 0; i < d; i++) x[i] += lbfgs->length * lbfgs->direction[i] * best->scale[i];
  }
}

static void digest_scales(Lbfgs *lbfgs, const double *scales) {
  int d = lbfgs->target->dimension;
  double change = 0;
  for (int i = 0; i < d; i++) change = fmax(change, fabs(log(scales[i] / lbfgs->best.scale[i])));
  copy_doubles(lbfgs->best.scale, scales, d);
  bool is_done =
      (lbfgs->is_converged && change < LBFGS_SETTLED_SCALES) || lbfgs->round == LBFGS_ROUNDS;
  lbfgs->phase = is_done ? LBFGS_DONE : LBFGS_DIFFERENCING;
  lbfgs->iteration = lbfgs->pairs = 0;
  point_copy(&lbfgs->origin, &lbfgs->best.point, d);
}

static void end_round(Lbfgs *lbfgs, bool is_converged) {
  lbfgs->is_converged = is_converged;
  lbfgs->round++;
  lbfgs->phase =
      lbfgs->origin.f - lbfgs->best.point.f < LBFGS_ROUND_GAIN ? LBFGS_DONE : LBFGS_SCALING;
}

// direction = -H gradient, by the two-loop recursion.
static void choose_direction(Lbfgs *lbfgs) {
  size_t d = lbfgs->target->dimension;
  double *p = lbfgs->direction, alphas[LBFGS_PAIRS], factor = 1;
  for (size_t i = 0; i < d; i++) p[i] = -lbfgs->gradient[i];
  for (int k = lbfgs->pairs - 1; k >= 0; k--) {
    const double *s = lbfgs->steps + k * d, *y = lbfgs->changes + k * d;
    alphas[k] = dot(s, p, d) / dot(s, y, d);
    add_scaled(p, -alphas[k], y, d);
    if (k == lbfgs->pairs - 1) factor = dot(s, y, d) / dot(y, y, d);
  }
  for (size_t i = 0; i < d; i++) p[i] *= factor;
  for (int k = 0; k < lbfgs->pairs; k++) {
    const double *s = lbfgs->steps + k * d, *y = lbfgs->changes + k * d;
    add_scaled(p, alphas[k] - dot(y, p, d) / dot(s, y, d), s, d);
  }
}

// A quasi-Newton step can be absurdly long, and a user's simulator should not be asked for 1e100.
// A step may be as long as the prior is wide, plus the way already come, so far modes are reached.
static double longest_length(const Lbfgs *lbfgs) {
  double longest = INFINITY;
  for (int i = 0; i < lbfgs->target->dimension; i++)
    longest = fmin(longest,
                   (lbfgs->target->spread[i] + fabs(lbfgs->best.point.x[i] - lbfgs->origin.x[i])) /
                       fabs(lbfgs->direction[i] * lbfgs->best.scale[i]));
  return longest;
}

// A step shorter than the gradient's own increment would be following noise.
static bool is_lost_in_noise(const Lbfgs *lbfgs) {
  for (int i = 0; i < lbfgs->target->dimension; i++)
    if (fabs(lbfgs->length * lbfgs->direction[i]) > increment(lbfgs) / 2) return false;
  return true;
}

static void begin_line_search(Lbfgs *lbfgs) {
  choose_direction(lbfgs);
  point_copy(&lbfgs->base, &lbfgs->best.point, lbfgs->target->dimension);
  lbfgs->length = fmin(1, longest_length(lbfgs));
  lbfgs->best_length = 0;
  lbfgs->phase = LBFGS_STEPPING;
}

// A pair without positive curvature would make H indefinite, and is left out.
static void remember_pair(Lbfgs *lbfgs, const double *gradient) {
  size_t d = lbfgs->target->dimension;
  if (!(dot(gradient, lbfgs->direction, d) > dot(lbfgs->gradient, lbfgs->direction, d))) return;
  if (lbfgs->pairs == lbfgs->most_pairs) {
    size_t bytes = --lbfgs->pairs * d * sizeof(double);
    memmove(lbfgs->steps, lbfgs->steps + d, bytes);
    memmove(lbfgs->changes, lbfgs->changes + d, bytes);
  }
  for (size_t i = 0, row = lbfgs->pairs++ * d; i < d; i++) {
    lbfgs->steps[row + i] = lbfgs->best_length * lbfgs->direction[i];
    lbfgs->changes[row + i] = gradient[i] - lbfgs->gradient[i];
  }
}

// The curvature is about 1, which gives the forward difference's leading error.
static void digest_rises(Lbfgs *lbfgs, const double *rises) {
  SCOPED_ARENA(scratch);
  int d = lbfgs->target->dimension;
  double *gradient = NEW(scratch, double, d), h = increment(lbfgs);
  for (int i = 0; i < d; i++) gradient[i] = fabs(rises[i]) < 1e100 ? rises[i] / h - h / 2 : 0;
  if (lbfgs->iteration > 0) remember_pair(lbfgs, gradient);
  copy_doubles(lbfgs->gradient, gradient, d);
  if (dot(gradient, gradient, d) < square(lbfgs->tolerance))
    end_round(lbfgs, true);
  else
    begin_line_search(lbfgs);
}

static void end_iteration(Lbfgs *lbfgs) {
  lbfgs->recent[lbfgs->iteration++ % LBFGS_STALL_SPAN] = lbfgs->base.f;
  double gain = lbfgs->recent[lbfgs->iteration % LBFGS_STALL_SPAN] - lbfgs->best.point.f;
  bool has_stalled = lbfgs->iteration >= LBFGS_STALL_SPAN && gain < LBFGS_NEGLIGIBLE_GAIN;
  if (has_stalled || lbfgs->iteration >= most_iterations(lbfgs->target))
    end_round(lbfgs, has_stalled);
  else
    lbfgs->phase = LBFGS_DIFFERENCING;
}

// `quality` is the gain over what the slope promised, which puts the minimum of a parabola at
// 1 / (2 - 2 quality) of the step. Where no step gains, the plain gradient gets a last try.
static void shorten(Lbfgs *lbfgs, double quality) {
  lbfgs->length *= clamp(0.5 / (1 - quality), LBFGS_STRONGEST_CUT, 0.5);
  if (!is_lost_in_noise(lbfgs)) return;
  if (lbfgs->pairs == 0) {
    end_round(lbfgs, true);
    return;
  }
  lbfgs->pairs = 0;
  begin_line_search(lbfgs);
}

static void digest_trial(Lbfgs *lbfgs, Request *trial) {
  int d = lbfgs->target->dimension;
  double quality =
      (trial->f - lbfgs->base.f) / (lbfgs->length * dot(lbfgs->gradient, lbfgs->direction, d));
  bool gains = quality > LBFGS_SUFFICIENT_DECREASE && trial->f < lbfgs->best.point.f;
  if (!gains && lbfgs->best_length == 0) {
    shorten(lbfgs, quality);
    return;
  }
  if (gains) {
    point_copy(&lbfgs->best.point, &(Point){trial->x, trial->f}, d);
    lbfgs->best_length = lbfgs->length;
  }
  // Only a first trial, or a lengthened one, is lengthened; a shortened one has a worse neighbour.
  bool is_too_short = gains && quality > LBFGS_TOO_SHORT && lbfgs->length >= 1 &&
                      lbfgs->length < LBFGS_LONGEST_STEP;
  if (is_too_short)
    lbfgs->length = fmin(LBFGS_GROWTH * lbfgs->length, lbfgs->length + longest_length(lbfgs));
  else
    end_iteration(lbfgs);
}

void lbfgs_digest(Lbfgs *lbfgs, const Batch *batch, int index) {
  if (lbfgs->phase == LBFGS_SCALING)
    digest_scales(lbfgs, batch_results(batch, index));
  else if (lbfgs->phase == LBFGS_DIFFERENCING)
    digest_rises(lbfgs, batch_results(batch, index));
  else
    digest_trial(lbfgs, batch_at(batch, index));
}

PetscErrorCode lbfgs_minimise(Target *target, double tolerance, Optimum *optimum) {
  SCOPED_ARENA(scratch);
  Lbfgs lbfgs = lbfgs_create(scratch, target, tolerance);
  Batch *batch = batch_create(scratch, target);
  optimum_copy(&lbfgs.best, optimum, target->dimension);
  for (lbfgs_begin(&lbfgs); lbfgs.phase != LBFGS_DONE; lbfgs_digest(&lbfgs, batch, 0)) {
    batch_clear(batch);
    lbfgs_plan(&lbfgs, batch);
    PetscCall(batch_evaluate_all(batch, target));
  }
  optimum_copy(optimum, &lbfgs.best, target->dimension);
  return 0;
}
