// Plans the surrogate's solves, tries it on the full model, and decides whether to go on.
#include "solver/sampling/surrogate/builder.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/costs.h"
#include "solver/sampling/defaults/surrogate.h"
#include "solver/sampling/surrogate/cost.h"
#include "solver/sampling/surrogate/fitting.h"
#include "solver/sampling/surrogate/pilot_run.h"

bool builder_takes_differences(const Builder *builder) {
  return builder->surrogate.polynomial.inputs > FEW_UNKNOWNS;
}

Builder *builder_create(Arena *arena, Target *target, Batch *batch, bool is_required) {
  Builder builder = {.is_required = is_required,
                     .corrected = corrected_model_create(arena, target),
                     .surrogate = surrogate_create(arena, target),
                     .batch = batch,
                     .known = batch_create(arena, target)};
  return COPY(arena, Builder, &builder, 1);
}

// While it is being built, the ranks that only solve need no surrogate.
void builder_archive(Builder *builder, Archive *archive) {
  ARCHIVE(archive, builder->step);
  if (!archive_is_from(archive, 5)) batch_restore_old_solves(builder->batch, archive);
  polynomial_archive(&builder->corrected->correction, archive);
  if (archive->is_message && builder->step != BUILD_DONE) return;
  surrogate_archive(&builder->surrogate, archive);
  (archive_is_from(archive, 5) ? batch_archive : batch_restore_old_solves)(builder->known, archive);
  ARCHIVE(archive, builder->fidelity);
  archive_stream(archive, &builder->stream);
  ARCHIVE(archive, builder->next_term);
  ARCHIVE(archive, builder->trials);
  ARCHIVE(archive, builder->spent);
  ARCHIVE(archive, builder->acceptance);
}

static void open_batch(Builder *builder, BuildStep step) {
  builder->step = step;
  batch_reset(builder->batch, false, FIDELITY_FULL);
}

PetscErrorCode builder_correct(Builder *builder, const double *centre, const double *covariance) {
  Polynomial *correction = &builder->corrected->correction;
  PetscCall(polynomial_place(correction, builder->corrected->full->is_cheap, centre, covariance));
  polynomial_set_degree(correction, 1);
  open_batch(builder, BUILD_CORRECTION);
  correction_plan(correction, builder->batch);
  return 0;
}

// From a Gaussian somewhat wider than the polynomial's basis.
static void add_spread_points(Builder *builder, int count) {
  const Polynomial *polynomial = &builder->surrogate.polynomial;
  double u[MOST_DENSE];
  for (int k = 0; k < count; k++) {
    for (int i = 0; i < polynomial->dimension; i++)
      u[i] = DESIGN_SPREAD * stream_normal(&builder->stream);
    polynomial_point(polynomial, u, add_solve(builder->batch, FIDELITY_FULL)->x);
  }
}

PetscErrorCode builder_begin(Builder *builder, Fidelity fidelity, const double *centre,
                             const double *covariance, Stream stream) {
  Polynomial *polynomial = &builder->surrogate.polynomial;
  PetscCall(polynomial_place(polynomial, builder->corrected->full->is_cheap, centre, covariance));
  polynomial_set_degree(polynomial, 1);
  batch_clear(builder->known);
  builder->fidelity = fidelity;
  builder->stream = stream;
  builder->trials = builder->spent = 0;
  builder->acceptance = 0;
  open_batch(builder, builder_takes_differences(builder) ? BUILD_AXIAL : BUILD_DESIGN);
  if (builder->step == BUILD_AXIAL) axial_plan(polynomial, fidelity, builder->batch);
  if (builder->step == BUILD_DESIGN)
    add_spread_points(builder, POINTS_PER_TERM * (int)polynomial_term_count(polynomial->inputs, 2) +
                                   SPARE_POINTS);
  return 0;
}

// Opens a batch of the surrogate's own draws, moved out from its centre by a factor.
static void plan_draws(Builder *builder, BuildStep step, Fidelity fidelity, int count,
                       double factor) {
  SCOPED_ARENA(scratch);
  const Polynomial *polynomial = &builder->surrogate.polynomial;
  size_t d = polynomial->dimension;
  PilotRun pilot = pilot_run(scratch, &builder->surrogate, builder->corrected->full,
                             PetscMax(count, d > FEW_UNKNOWNS ? LARGE_PILOT_SWEEPS : PILOT_SWEEPS),
                             &builder->stream);
  open_batch(builder, pilot.count ? step : BUILD_FAILED);
  for (size_t k = 0; pilot.count && k < (size_t)count; k++) {
    double *x = add_solve(builder->batch, fidelity)->x;
    for (size_t i = 0; i < d; i++)
      x[i] = polynomial->centre[i] +
             factor * (pilot.draws[k * pilot.count / count * d + i] - polynomial->centre[i]);
  }
}

static void plan_trial(Builder *builder) {
  plan_draws(builder, BUILD_TRIAL, FIDELITY_FULL,
             builder_takes_differences(builder) ? DIFFERENCED_TRIAL_DRAWS : TRIAL_DRAWS, 1);
}

// A surrogate that fits shows the posterior's shape better than the curvature at the mode does.
static PetscErrorCode refit(Builder *builder) {
  SCOPED_ARENA(scratch);
  Target *target = builder->corrected->full;
  Polynomial *polynomial = &builder->surrogate.polynomial;
  size_t d = target->dimension;
  double error = fit_afresh(polynomial, target, builder->known), *mean = NEW(scratch, double, d),
         *covariance = NEW(scratch, double, d *d);
  PilotRun pilot = error < ERROR_USABLE ? pilot_run(scratch, &builder->surrogate, target,
                                                    PILOT_SWEEPS, &builder->stream)
                                        : (PilotRun){0};
  pilot_run_moments(&pilot, (int)d, mean, covariance);
  bool has_moved = pilot.count;
  for (size_t i = 0; i < d; i++)
    has_moved &= covariance[i * d + i] > PILOT_LEAST_VARIANCE * square(polynomial->basis.scale[i]);
  if (has_moved) PetscCall(polynomial_place(polynomial, target->is_cheap, mean, covariance));
  if (has_moved) error = fit_afresh(polynomial, target, builder->known);
  open_batch(builder, BUILD_FAILED);
  if (isfinite(error)) plan_trial(builder);
  return 0;
}

// If subchains gave independent draws, two with these weights would swap at this rate.
static void judge_trial(Builder *builder) {
  SCOPED_ARENA(scratch);
  int count = builder->batch->count;
  double *logs = NEW(scratch, double, count), total = -INFINITY, swaps = 0;
  for (int k = 0; k < count; k++) {
    const Request *sample = batch_at(builder->batch, k);
    double approximate = surrogate_value(&builder->surrogate, builder->corrected->full, sample->x);
    total = log_add(total, logs[k] = isfinite(approximate) ? approximate - sample->f : -INFINITY);
  }
  qsort(logs, count, sizeof *logs, compare_doubles);
  for (int k = 0; isfinite(total) && k < count; k++)
    swaps += 2 * (count - 1 - k) * exp(logs[k] - total);
  builder->acceptance = swaps / (count - 1);
  builder->surrogate.log_normaliser = total - log(count);
  builder->trials++;
}

// How many more points a fit would need to be clearly better: enough for the next degree, but
// between half and three times as many again.
static int count_more_points(const Builder *builder) {
  const Polynomial *polynomial = &builder->surrogate.polynomial;
  if (builder_takes_differences(builder)) return REMAINDER_FULL_POINTS * polynomial->inputs;
  int known = builder->known->count;
  double for_next_degree =
      POINTS_PER_TERM * polynomial_term_count(polynomial->inputs, polynomial->degree + 1);
  return PetscMin(PetscMax(known / 2, (int)fmin(for_next_degree - known, 3.0 * known)),
                  MOST_POINTS_PER_TERM * MOST_FITTED_TERMS - known);
}

// The solves of sampling that more points would probably save.
static double expected_saving(const Builder *builder) {
  double cost = surrogate_cost(builder->acceptance);
  return builder_takes_differences(builder)
             ? DIFFERENCED_SAVING * NOMINAL_ESS *
                   (cost - surrogate_cost(DIFFERENCED_BEST_ACCEPTANCE))
             : FITTED_SAVING * NOMINAL_ESS * (cost - surrogate_cost(FITTED_BEST_ACCEPTANCE));
}

// More points are taken while they would probably repay themselves.
static void conclude_trial(Builder *builder) {
  const Target *target = builder->corrected->full;
  bool by_differences = builder_takes_differences(builder),
       pays = surrogate_cost(builder->acceptance) < WORTHWHILE_SHARE * plain_cost(target);
  int more = count_more_points(builder);
  if (builder->trials < (by_differences ? DIFFERENCED_TRIALS : MOST_TRIALS) && more > 0 &&
      more + TRIAL_DRAWS < expected_saving(builder) &&
      builder->spent + more + TRIAL_DRAWS < building_budget(target)) {
    plan_draws(builder, by_differences ? BUILD_REMAINDER : BUILD_DESIGN, FIDELITY_FULL, more,
               by_differences ? 1 : DESIGN_SPREAD);
    return;
  }
  builder->surrogate.is_auxiliary = !pays;
  builder->step = pays || (builder->is_required && isfinite(builder->surrogate.log_normaliser))
                      ? BUILD_DONE
                      : BUILD_FAILED;
}

static void go_on_with_pairs(Builder *builder) {
  Polynomial *polynomial = &builder->surrogate.polynomial;
  open_batch(builder, BUILD_PAIRS);
  pairs_plan(polynomial, builder->fidelity, builder->next_term, PAIRS_AT_ONCE, builder->batch);
  if (builder->batch->count) return;
  polynomial_complete(polynomial);
  if (builder->fidelity == FIDELITY_FULL) plan_trial(builder);
  if (builder->fidelity != FIDELITY_FULL)
    plan_draws(builder, BUILD_REMAINDER, builder->fidelity,
               REMAINDER_COARSE_POINTS * polynomial->inputs, 1);
}

static PetscErrorCode digest(Builder *builder) {
  Polynomial *polynomial = &builder->surrogate.polynomial;
  const Batch *batch = builder->batch;
  bool is_full = batch_at(batch, 0)->fidelity == FIDELITY_FULL;
  builder->spent += is_full ? batch->count : 0;
  if (is_full && builder->step >= BUILD_DESIGN && builder->step != BUILD_AXIAL &&
      builder->step != BUILD_PAIRS)
    batch_append(builder->known, batch);
  switch (builder->step) {
  case BUILD_CORRECTION:
    open_batch(builder, correction_digest(&builder->corrected->correction, batch) ? BUILD_NONE
                                                                                  : BUILD_FAILED);
    return 0;
  case BUILD_DESIGN:
    return refit(builder);
  case BUILD_AXIAL:
    builder->next_term = 1 + polynomial->inputs;
    if (axial_digest(polynomial, batch))
      go_on_with_pairs(builder);
    else
      open_batch(builder, BUILD_FAILED);
    return 0;
  case BUILD_PAIRS:
    pairs_digest(polynomial, builder->next_term, PAIRS_AT_ONCE, batch);
    builder->next_term += PAIRS_AT_ONCE;
    go_on_with_pairs(builder);
    return 0;
  case BUILD_REMAINDER:
    fit_remainder(polynomial, is_full ? builder->known : batch);
    plan_trial(builder);
    return 0;
  default:
    judge_trial(builder);
    conclude_trial(builder);
    return 0;
  }
}

PetscErrorCode builder_advance(Builder *builder) {
  PetscCall(digest(builder));
  if (builder->step >= BUILD_DONE) batch_clear(builder->known);
  return 0;
}
