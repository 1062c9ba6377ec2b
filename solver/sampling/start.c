#include "solver/sampling/start.h"

#include "solver/base/numbers.h"
#include "solver/sampling/passes.h"
#include "solver/sampling/warmup/covariance.h"

bool chains_may_walk(const SamplerSettings *settings, const Target *target) {
  return settings_allow_walk(settings) &&
         (settings->local_updates == LOCAL_ALWAYS ? target->walk_gain > 0
                                                  : target_walk_pays(target));
}

// How many times more steps the axes need than a whitened basis. With momentum, that is about
// the largest ratio of a marginal to a conditional standard deviation.
static double axis_penalty(const Start *mode, const double *covariance, size_t d) {
  double worst = 1;
  for (size_t i = 0; i < d; i++) worst = fmax(worst, sqrt(covariance[i * d + i]) / mode->scale[i]);
  return worst;
}

static void start_warmup(Sampler *sampler) {
  sampler_open_jobs(sampler, STAGE_WARMUP, 0);
  sampler->draws = 0;
  sampler->warmup.is_guided = sampler->guidance.is_used && !sampler->builder->guide.is_timid;
  warmup_begin(&sampler->warmup);
}

PetscErrorCode start_chains(Sampler *sampler, double *covariance) {
  const SamplerSettings *settings = sampler->settings;
  const Target *target = sampler->target;
  const Start *mode = &sampler->search.starts[0];
  Basis *basis = &sampler->warmup.tuning->basis;
  int d = target->dimension;
  double penalty = covariance ? axis_penalty(mode, covariance, d) : 1;
  sampler->walks = chains_may_walk(settings, target) &&
                   (settings->local_updates == LOCAL_ALWAYS || target->walk_gain > penalty);
  if (covariance && !sampler->walks) {
    basis->kind = BASIS_WHITENED;
    covariance_keep_blocks(d, target->is_cheap, covariance);
    PetscCall(basis_whiten(basis, covariance));
  } else {
    basis->kind = settings->basis == BASIS_NATURAL ? BASIS_NATURAL : BASIS_SCALED;
    copy_doubles(basis->scale, mode->scale, d);
  }
  for (int c = 0; c < settings->chains; c++)
    sampler->warmup.runners[c].chain.walks = sampler->walks;
  start_warmup(sampler);
  return 0;
}

// With several modes, a guide of one does not pay.
PetscErrorCode start_guide_or_chains(Sampler *sampler, double *covariance) {
  Guidance *guidance = &sampler->guidance;
  bool is_wanted = sampler->builder && !guidance->is_spent &&

                   (sampler->search.mode_count == 1 || sampler->settings->guide == GUIDE_ALWAYS);
  if (is_wanted)
    PetscCall(builder_begin(sampler->builder,
                            guidance->pass == PASS_AMENDED ? SOURCE_AMENDED : SOURCE_FULL,
                            sampler->search.starts->point.x, covariance,
                            stream_create(sampler->settings->seed, STREAM_GUIDE, sampler->remaps)));
  if (!is_wanted && guidance->pass == PASS_AMENDED) {
    passes_begin(sampler, PASS_CONFIRMING, &sampler->leads);
    return 0;
  }
  PetscCall(start_chains(sampler, covariance));
  if (is_wanted) sampler->stage = STAGE_GUIDE;
  return 0;
}

// Chains start at the last trial's draws, which have been solved.
static void start_on_guide(Sampler *sampler) {
  Builder *builder = sampler->builder;
  Guide *guide = &builder->guide;
  Tuning *tuning = sampler->warmup.tuning;
  size_t d = sampler->target->dimension;
  guide->is_timid |= sampler->search.mode_count > 1;
  sampler->guidance.is_used = true;
  sampler->walks = false;
  tuning->basis.kind = BASIS_WHITENED;
  copy_doubles(tuning->basis.scale, guide->polynomial.basis.scale, d);
  copy_doubles(tuning->basis.vectors, guide->polynomial.basis.vectors, d * d);
  for (int c = 0, next = 0; c < sampler->settings->chains; c++) {
    sampler->warmup.runners[c].chain.walks = false;
    for (int tries = 0; !guide->is_timid && tries < sample_count(&builder->batch) &&
                        !sampler->warmup.runners[c].placed;
         tries++) {
      Sample *sample = sample_at(&builder->batch, next++ % sample_count(&builder->batch));
      if (fabs(guide_value(guide, sampler->target, sample->x) - sample->f - guide->level) < 2)
        runner_put(&sampler->warmup.runners[c], tuning, &(Point){sample->x, sample->f});
    }
  }
  start_warmup(sampler);
}

void start_without_guide(Sampler *sampler) {
  sampler->guidance.is_used = false;
  sampler->guidance.is_spent = true;
  if (sampler->guidance.pass == PASS_AMENDED)
    passes_begin(sampler, PASS_CONFIRMING, &sampler->leads);
  else
    start_warmup(sampler);
}

PetscErrorCode start_advance_guide(Sampler *sampler) {
  Builder *builder = sampler->builder;
  bool amends = builder->step == BUILD_CORRECTION;
  PetscCall(builder_advance(builder));
  if (amends) return passes_go_on(sampler, &(bool){true});
  if (builder->step == BUILD_DONE) start_on_guide(sampler);
  if (builder->step == BUILD_FAILED) start_without_guide(sampler);
  if (builder->step >= BUILD_DONE)
    buffer_clear(builder->known.rows), buffer_clear(builder->batch.rows);
  return 0;
}
