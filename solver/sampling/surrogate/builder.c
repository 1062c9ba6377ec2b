#include "solver/sampling/surrogate/builder.h"

#include "solver/base/numbers.h"
#include "solver/sampling/surrogate/fitting.h"
#include "solver/sampling/surrogate/pilot_run.h"

enum { MOST_COEFFICIENTS = 8000000, PAIRS_AT_ONCE = 2000, MOST_TRIALS = 6 };
// Of a plain run's solves, what may be spent on a surrogate that comes to nothing.
static const double AFFORDABLE = 0.15;
// The effective draws that a surrogate is built for. The run's own goal would not do: a run that is
// resumed to a higher one must give the draws of a run that had it from the start.
static const double GOAL = 400;
static const double WIDER = 1.25;

static int count_inputs(const Target *target) {
  int inputs = 0;
  for (int i = 0; i < target->dimension; i++) inputs += !(target->is_cheap && target->is_cheap[i]);
  return inputs;
}

double surrogate_cost(double acceptance) {
  return 1.2 * (2 - acceptance) / acceptance + 0.5;
}

double plain_cost(const Target *target) {
  return 2 + 2.5 * count_inputs(target);
}

double building_cost(const Target *target) {
  int inputs = count_inputs(target);
  if (inputs <= MOST_FITTED_INPUTS) return 2 * polynomial_term_count(inputs, 2) + 24;
  return 50 + (target->coarse_accuracy > 0 ? inputs : polynomial_term_count(inputs, 2));
}

const char *surrogate_obstacle(const SamplerSettings *settings, const Target *target) {
  int inputs = target->output_count ? count_inputs(target) : 0, d = target->dimension;
  if (settings->surrogate == SURROGATE_NEVER) return "sampler.guide is false";
  if (!inputs) return "no parameter reaches the data through a model with outputs";
  if (settings->kernel->family != FAMILY_SECANT || settings->has_step || settings->has_gamma ||
      settings->selection != SELECTION_AUTO ||
      (settings->basis != BASIS_AUTO && settings->basis != BASIS_WHITENED) ||
      settings->local_updates == LOCAL_ALWAYS)
    return "it needs the secant integrator, left to tune itself in a whitened basis";
  if (d > MOST_DENSE || (settings->basis == BASIS_AUTO && target->is_sparse) ||
      polynomial_term_count(inputs, 2) * target->output_count > MOST_COEFFICIENTS)
    return "there are too many unknowns and data for a quadratic";
  if (settings->surrogate == SURROGATE_ALWAYS) return NULL;
  if (settings_allow_local_sweep(settings) && target_local_sweep_pays(target))
    return "local updates serve";
  if (building_cost(target) > AFFORDABLE * GOAL * plain_cost(target))
    return "building one would take too many solves";
  double leg = 12 * surrogate_sweep_cost(target, inputs, inputs > 6 ? 2 : 3);
  return leg > (plain_cost(target) - 2) * target->solve_cost / 2
             ? "a solve is hardly dearer than a step on a guide"
             : NULL;
}

bool builder_takes_differences(const Builder *builder) {
  return builder->surrogate.polynomial.inputs > MOST_FITTED_INPUTS;
}

Builder *builder_create(Arena *arena, const SamplerSettings *settings, Target *target) {
  Builder builder = {.settings = settings,
                     .corrected = corrected_model_create(arena, target),
                     .surrogate = surrogate_create(arena, target),
                     .batch = {target->dimension, target->output_count, buffer_create(arena)},
                     .known = {target->dimension, target->output_count, buffer_create(arena)}};
  return COPY(arena, Builder, &builder, 1);
}

// While it is being built, the ranks that only solve need no surrogate.
void builder_archive(Builder *builder, Archive *archive) {
  ARCHIVE(archive, builder->step);
  archive_buffer(archive, builder->batch.rows);
  polynomial_archive(&builder->corrected->correction, archive);
  if (archive->is_message && builder->step != BUILD_DONE) return;
  surrogate_archive(&builder->surrogate, archive);
  archive_buffer(archive, builder->known.rows);
  ARCHIVE(archive, builder->fidelity);
  ARCHIVE(archive, builder->stream);
  ARCHIVE(archive, builder->next_term);
  ARCHIVE(archive, builder->trials);
  ARCHIVE(archive, builder->spent);
  ARCHIVE(archive, builder->acceptance);
}

static void open_batch(Builder *builder, BuildStep step) {
  builder->step = step;
  buffer_clear(builder->batch.rows);
}

PetscErrorCode builder_correct(Builder *builder, const double *centre, const double *covariance) {
  Polynomial *correction = &builder->corrected->correction;
  PetscCall(polynomial_place(correction, builder->corrected->full->is_cheap, centre, covariance));
  polynomial_set_degree(correction, 1);
  open_batch(builder, BUILD_CORRECTION);
  correction_plan(correction, &builder->batch);
  return 0;
}

// From a Gaussian somewhat wider than the polynomial's basis.
static void add_spread_points(Builder *builder, int count) {
  const Polynomial *polynomial = &builder->surrogate.polynomial;
  double u[MOST_DENSE];
  for (int k = 0; k < count; k++) {
    for (int i = 0; i < polynomial->dimension; i++) u[i] = WIDER * stream_normal(&builder->stream);
    polynomial_point(polynomial, u, sample_add(&builder->batch, FIDELITY_FULL)->x);
  }
}

PetscErrorCode builder_begin(Builder *builder, Fidelity fidelity, const double *centre,
                             const double *covariance, Stream stream) {
  Polynomial *polynomial = &builder->surrogate.polynomial;
  PetscCall(polynomial_place(polynomial, builder->corrected->full->is_cheap, centre, covariance));
  polynomial_set_degree(polynomial, 1);
  buffer_clear(builder->known.rows);
  builder->fidelity = fidelity;
  builder->stream = stream;
  builder->trials = builder->spent = 0;
  builder->acceptance = 0;
  open_batch(builder, builder_takes_differences(builder) ? BUILD_AXIAL : BUILD_DESIGN);
  if (builder->step == BUILD_AXIAL) axial_plan(polynomial, fidelity, &builder->batch);
  if (builder->step == BUILD_DESIGN)
    add_spread_points(builder, 2 * (int)polynomial_term_count(polynomial->inputs, 2) + 6);
  return 0;
}

// Opens a batch of the surrogate's own draws, moved out from its centre by a factor.
static void plan_draws(Builder *builder, BuildStep step, Fidelity fidelity, int count,
                       double factor) {
  SCOPED_ARENA(scratch);
  const Polynomial *polynomial = &builder->surrogate.polynomial;
  size_t d = polynomial->dimension;
  PilotRun pilot =
      pilot_run(scratch, &builder->surrogate, builder->corrected->full,
                PetscMax(count, d > MOST_FITTED_INPUTS ? 200 : 1000), &builder->stream);
  open_batch(builder, pilot.count ? step : BUILD_FAILED);
  for (size_t k = 0; pilot.count && k < (size_t)count; k++) {
    double *x = sample_add(&builder->batch, fidelity)->x;
    for (size_t i = 0; i < d; i++)
      x[i] = polynomial->centre[i] +
             factor * (pilot.draws[k * pilot.count / count * d + i] - polynomial->centre[i]);
  }
}

static void plan_trial(Builder *builder) {
  plan_draws(builder, BUILD_TRIAL, FIDELITY_FULL, builder_takes_differences(builder) ? 48 : 24, 1);
}

// A surrogate that fits shows the posterior's shape better than the curvature at the mode does.
static PetscErrorCode refit(Builder *builder) {
  SCOPED_ARENA(scratch);
  Target *target = builder->corrected->full;
  Polynomial *polynomial = &builder->surrogate.polynomial;
  size_t d = target->dimension;
  double error = fit_afresh(polynomial, target, &builder->known), *mean = NEW(scratch, double, d),
         *covariance = NEW(scratch, double, d *d);
  PilotRun pilot = error < 0.5
                       ? pilot_run(scratch, &builder->surrogate, target, 1000, &builder->stream)
                       : (PilotRun){0};
  pilot_run_moments(&pilot, (int)d, mean, covariance);
  bool has_moved = pilot.count;
  for (size_t i = 0; i < d; i++)
    has_moved &= covariance[i * d + i] > 1e-6 * square(polynomial->basis.scale[i]);
  if (has_moved) PetscCall(polynomial_place(polynomial, target->is_cheap, mean, covariance));
  if (has_moved) error = fit_afresh(polynomial, target, &builder->known);
  open_batch(builder, BUILD_FAILED);
  if (isfinite(error)) plan_trial(builder);
  return 0;
}

// If subchains gave independent draws, two with these weights would swap at this rate.
static void judge_trial(Builder *builder) {
  SCOPED_ARENA(scratch);
  int count = sample_count(&builder->batch);
  double *logs = NEW(scratch, double, count), total = -INFINITY, swaps = 0;
  for (int k = 0; k < count; k++) {
    const Sample *sample = sample_at(&builder->batch, k);
    double approximate = surrogate_value(&builder->surrogate, builder->corrected->full, sample->x);
    total = log_add(total, logs[k] = isfinite(approximate) ? approximate - sample->f : -INFINITY);
  }
  qsort(logs, count, sizeof *logs, compare_doubles);
  for (int k = 0; isfinite(total) && k < count; k++)
    swaps += 2 * (count - 1 - k) * exp(logs[k] - total);
  builder->acceptance = swaps / (count - 1);
  builder->surrogate.level = total - log(count);
  builder->trials++;
}

// How many more points a fit would need to be clearly better.
static int count_more_points(const Builder *builder) {
  const Polynomial *polynomial = &builder->surrogate.polynomial;
  if (builder_takes_differences(builder)) return 2 * polynomial->inputs;
  int known = sample_count(&builder->known);
  double for_next_degree = 2 * polynomial_term_count(polynomial->inputs, polynomial->degree + 1);
  return PetscMin(PetscMax(known / 2, (int)fmin(for_next_degree - known, 3.0 * known)),
                  3 * MOST_FITTED_TERMS - known);
}

// The solves of sampling that more points would probably save. Differences stay a quadratic, so
// they can gain only so much. A fit can become all but exact, and it errs mostly in the tails,
// where a refusal costs the tail's ESS about four times what surrogate_cost() charges.
static double expected_saving(const Builder *builder) {
  double cost = surrogate_cost(builder->acceptance);
  return builder_takes_differences(builder) ? 0.7 * GOAL * (cost - surrogate_cost(0.93))
                                            : 4 * GOAL * (cost - surrogate_cost(0.995));
}

// More points are taken while they would probably repay themselves.
static void conclude_trial(Builder *builder) {
  const Target *target = builder->corrected->full;
  bool by_differences = builder_takes_differences(builder),
       pays = surrogate_cost(builder->acceptance) < 0.7 * plain_cost(target);
  int more = count_more_points(builder);
  if (builder->trials < (by_differences ? 2 : MOST_TRIALS) && more > 0 &&
      more + 24 < expected_saving(builder) &&
      builder->spent + more + 24 < AFFORDABLE * GOAL * plain_cost(target)) {
    plan_draws(builder, by_differences ? BUILD_REMAINDER : BUILD_DESIGN, FIDELITY_FULL, more,
               by_differences ? 1 : WIDER);
    return;
  }
  builder->surrogate.is_auxiliary = !pays;
  builder->step = pays || (builder->settings->surrogate == SURROGATE_ALWAYS &&
                           isfinite(builder->surrogate.level))
                      ? BUILD_DONE
                      : BUILD_FAILED;
}

static void go_on_with_pairs(Builder *builder) {
  Polynomial *polynomial = &builder->surrogate.polynomial;
  open_batch(builder, BUILD_PAIRS);
  pairs_plan(polynomial, builder->fidelity, builder->next_term, PAIRS_AT_ONCE, &builder->batch);
  if (sample_count(&builder->batch)) return;
  polynomial_complete(polynomial);
  if (builder->fidelity == FIDELITY_FULL) plan_trial(builder);
  if (builder->fidelity != FIDELITY_FULL)
    plan_draws(builder, BUILD_REMAINDER, builder->fidelity, 6 * polynomial->inputs, 1);
}

PetscErrorCode builder_advance(Builder *builder) {
  Polynomial *polynomial = &builder->surrogate.polynomial;
  const SampleList *batch = &builder->batch;
  bool is_full = sample_at(batch, 0)->fidelity == FIDELITY_FULL;
  builder->spent += is_full ? sample_count(batch) : 0;
  if (is_full && builder->step >= BUILD_DESIGN && builder->step != BUILD_AXIAL &&
      builder->step != BUILD_PAIRS)
    buffer_append(builder->known.rows, batch->rows->data, batch->rows->size);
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
    fit_remainder(polynomial, is_full ? &builder->known : batch);
    plan_trial(builder);
    return 0;
  default:
    judge_trial(builder);
    conclude_trial(builder);
    return 0;
  }
}
