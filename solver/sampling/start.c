#include "solver/sampling/start.h"

#include "solver/base/numbers.h"
#include "solver/sampling/passes.h"
#include "solver/sampling/warmup/covariance.h"

bool chains_may_sweep_locally(const SamplerSettings *settings, const Target *target) {
  return settings_allow_local_sweep(settings) &&
         (settings->local_updates == LOCAL_ALWAYS ? target->local_gain > 0
                                                  : target_local_sweep_pays(target));
}

// How many times more steps the axes need than a whitened basis. With momentum, that is about
// the largest ratio of a marginal to a conditional standard deviation.
static double axis_penalty(const Optimum *mode, const double *covariance, size_t d) {
  double worst = 1;
  for (size_t i = 0; i < d; i++) worst = fmax(worst, sqrt(covariance[i * d + i]) / mode->scale[i]);
  return worst;
}

static void start_warmup(Sampler *sampler) {
  sampler_open_jobs(sampler, STAGE_WARMUP, 0);
  sampler->draws = 0;
  sampler->warmup.has_surrogate =
      sampler->guidance.is_used && !sampler->builder->surrogate.is_auxiliary;
  warmup_begin(&sampler->warmup);
}

PetscErrorCode start_chains(Sampler *sampler, double *covariance) {
  const SamplerSettings *settings = sampler->settings;
  const Target *target = sampler->target;
  const Optimum *mode = &sampler->search.starts[0];
  Basis *basis = &sampler->warmup.tuning->basis;
  int d = target->dimension;
  double penalty = covariance ? axis_penalty(mode, covariance, d) : 1;
  sampler->sweeps_locally =
      chains_may_sweep_locally(settings, target) &&
      (settings->local_updates == LOCAL_ALWAYS || target->local_gain > penalty);
  if (covariance && !sampler->sweeps_locally) {
    basis->kind = BASIS_WHITENED;
    covariance_keep_blocks(d, target->is_cheap, covariance);
    PetscCall(basis_whiten(basis, covariance));
  } else {
    basis->kind = settings->basis == BASIS_NATURAL ? BASIS_NATURAL : BASIS_SCALED;
    copy_doubles(basis->scale, mode->scale, d);
  }
  for (int c = 0; c < settings->chains; c++)
    sampler->warmup.runs[c].chain.sweeps_locally = sampler->sweeps_locally;
  start_warmup(sampler);
  return 0;
}

// With several modes, a surrogate of one does not pay.
PetscErrorCode start_surrogate_or_chains(Sampler *sampler, double *covariance) {
  Guidance *guidance = &sampler->guidance;
  bool is_wanted =
      sampler->builder && !guidance->is_spent &&

      (sampler->search.mode_count == 1 || sampler->settings->surrogate == SURROGATE_ALWAYS);
  if (is_wanted)
    PetscCall(builder_begin(
        sampler->builder, guidance->pass == PASS_CORRECTED ? FIDELITY_CORRECTED : FIDELITY_FULL,
        sampler->search.starts->point.x, covariance,
        stream_create(sampler->settings->seed, STREAM_SURROGATE, sampler->restarts)));
  if (!is_wanted && guidance->pass == PASS_CORRECTED) {
    passes_begin(sampler, PASS_CONFIRMING, &sampler->candidates);
    return 0;
  }
  PetscCall(start_chains(sampler, covariance));
  if (is_wanted) sampler->stage = STAGE_SURROGATE;
  return 0;
}

// Chains start at the last trial's draws, which have been solved.
static void start_on_surrogate(Sampler *sampler) {
  Builder *builder = sampler->builder;
  Surrogate *surrogate = &builder->surrogate;
  Tuning *tuning = sampler->warmup.tuning;
  size_t d = sampler->target->dimension;
  surrogate->is_auxiliary |= sampler->search.mode_count > 1;
  sampler->guidance.is_used = true;
  sampler->sweeps_locally = false;
  tuning->basis.kind = BASIS_WHITENED;
  copy_doubles(tuning->basis.scale, surrogate->polynomial.basis.scale, d);
  copy_doubles(tuning->basis.vectors, surrogate->polynomial.basis.vectors, d * d);
  for (int c = 0, next = 0; c < sampler->settings->chains; c++) {
    sampler->warmup.runs[c].chain.sweeps_locally = false;
    for (int tries = 0; !surrogate->is_auxiliary && tries < sample_count(&builder->batch) &&
                        !sampler->warmup.runs[c].placed;
         tries++) {
      Sample *sample = sample_at(&builder->batch, next++ % sample_count(&builder->batch));
      if (fabs(surrogate_value(surrogate, sampler->target, sample->x) - sample->f -
               surrogate->level) < 2)
        chain_run_put(&sampler->warmup.runs[c], tuning, &(Point){sample->x, sample->f});
    }
  }
  start_warmup(sampler);
}

void start_without_surrogate(Sampler *sampler) {
  sampler->guidance.is_used = false;
  sampler->guidance.is_spent = true;
  if (sampler->guidance.pass == PASS_CORRECTED)
    passes_begin(sampler, PASS_CONFIRMING, &sampler->candidates);
  else
    start_warmup(sampler);
}

PetscErrorCode start_advance_surrogate(Sampler *sampler) {
  Builder *builder = sampler->builder;
  bool amends = builder->step == BUILD_CORRECTION;
  PetscCall(builder_advance(builder));
  if (amends) return passes_go_on(sampler, &(bool){true});
  if (builder->step == BUILD_DONE) start_on_surrogate(sampler);
  if (builder->step == BUILD_FAILED) start_without_surrogate(sampler);
  if (builder->step >= BUILD_DONE)
    buffer_clear(builder->known.rows), buffer_clear(builder->batch.rows);
  return 0;
}
