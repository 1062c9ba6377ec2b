// Answers a batch's requests from a target.
#include "solver/sampling/target/batch.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/differences.h"

// Squares of weighted residuals must not overflow, and no such point is of any use to a survey.
static const double LARGEST_F = 1e100;

// Of the latest evaluation.
static void fill_results(const Batch *batch, Request *request, Target *target) {
  double *results = request->x + batch->dimension;
  if (request->wants & WANT_OUTPUTS) {
    copy_doubles(results, target->type->outputs(target), request->count);
  } else if (request->count) {
    target->type->residuals(target, results,
                            request->wants & WANT_WEIGHTS ? results + batch->residuals : NULL);
    if (!all_finite(results, request->count)) request->f = INFINITY;
  }
}

// The request moves to the scores z, which stand for x, if f is lower there.
static PetscErrorCode try_scores(const Batch *batch, const double *z, const double *x,
                                 double log_jacobian, Target *target, Request *request) {
  double f = 0;
  PetscCall(target_value(target, x, &f));
  if (!(f - log_jacobian < fmin(request->f, LARGEST_F))) return 0;
  request->f = f - log_jacobian;
  copy_doubles(request->x, z, batch->dimension);
  fill_results(batch, request, target);
  return 0;
}

static PetscErrorCode evaluate_in_scores(const Batch *batch, Request *request, Target *target) {
  int d = batch->dimension;
  double z[MOST_DENSE], x[MOST_DENSE], fitted[MOST_DENSE], scores[MOST_DENSE];
  copy_doubles(z, request->x, d);
  request->f = INFINITY;
  PetscCall(try_scores(batch, z, x, target_from_scores(target, request->x, x), target, request));
  copy_doubles(fitted, x, d);
  if ((request->wants & WANT_FITTED_NOISE) && isfinite(request->f))
    target->type->fit_noise(target, fitted);
  if (same_doubles(fitted, x, d)) return 0;
  double log_jacobian = target_to_scores(target, fitted, scores);
  for (int i = 0; i < d; i++) z[i] = fitted[i] == x[i] ? z[i] : scores[i];
  return try_scores(batch, z, fitted, log_jacobian, target, request);
}

// Turns a guess of the conditional standard deviation into h / sqrt(f(x + h) + f(x - h) - 2 f(x)),
// with a step h at which that second difference is neither lost in noise nor far from quadratic.
static PetscErrorCode measure_scale(Target *target, int i, double *scale) {
  double step = *scale / 2, widest = target->spread[i];
  bool overshot = false;
  for (int attempt = 0; attempt < SCALE_MOST_ATTEMPTS; attempt++) {
    Move ahead, behind;
    PetscCall(target_try(target, coordinate_direction(i), step, &ahead));
    PetscCall(target_try(target, coordinate_direction(i), -step, &behind));
    // Beside failed solves, the other side's rise alone gives the scale.
    double second = fabs(isfinite(ahead.rise + behind.rise) ? ahead.rise + behind.rise
                                                            : 2 * fmin(ahead.rise, behind.rise));
    if (second > SCALE_LARGEST_DIFFERENCE) {
      step *= isfinite(second) ? fmax(SCALE_STRONGEST_CUT, 0.5 / sqrt(second)) : SCALE_FAILED_CUT;
      overshot = true;
    } else if (second < SCALE_LEAST_DIFFERENCE && !overshot && SCALE_GROWTH * step < widest) {
      step *= SCALE_GROWTH;
    } else {
      step /= sqrt(fmax(second, SCALE_LEAST_DIFFERENCE));
      break;
    }
  }
  *scale = fmin(step, widest);
  return 0;
}

typedef struct {
  Target *target;
  Request *request;
} Measurement;

static PetscErrorCode measure(void *context, int i) {
  const Measurement *measurement = context;
  Target *target = measurement->target;
  if (i >= measurement->request->count) return 0;
  double *result = measurement->request->x + target->dimension + i;
  if (measurement->request->wants & WANT_SCALES) return measure_scale(target, i, result);
  Move move;
  PetscCall(target_try(target, coordinate_direction(i), *result, &move));
  *result = move.rise;
  return 0;
}

static PetscErrorCode evaluate_coordinates(const Batch *batch, Request *request, Target *target,
                                           const Deadline *deadline) {
  if (isnan(request->f)) PetscCall(target_value(target, request->x, &request->f));
  Point point = {request->x, request->f};
  Measurement measurement = {target, request};
  target_attach(target, &point);
  if (!isfinite(request->f)) request->measured = request->count;
  if (batch->sweeps_locally && request->measured < request->count) {
    PetscCall(target->type->local_sweep(target, NULL, measure, &measurement));
    request->measured = request->count;
  }
  while (request->measured < request->count) {
    PetscCall(measure(&measurement, request->measured));
    if (++request->measured < request->count && deadline_passed(deadline)) break;
  }
  target_attach(target, NULL);
  request->done = request->measured == request->count;
  return 0;
}

PetscErrorCode batch_evaluate(Batch *batch, int index, Target *target, const Deadline *deadline) {
  Request *request = batch_at(batch, index);
  if (request->wants & (WANT_RISES | WANT_SCALES))
    return evaluate_coordinates(batch, request, target, deadline);
  if (batch->in_scores) {
    PetscCall(evaluate_in_scores(batch, request, target));
  } else {
    PetscCall(target_value(target, request->x, &request->f));
    if (isfinite(request->f)) fill_results(batch, request, target);
  }
  request->done = true;
  return 0;
}

PetscErrorCode batch_evaluate_all(Batch *batch, Target *target) {
  for (int k = 0; k < batch->count; k++) PetscCall(batch_evaluate(batch, k, target, NULL));
  return 0;
}
