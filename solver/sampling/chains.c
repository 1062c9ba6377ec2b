// Starts, runs and resets the sampler's chains.
#include "solver/sampling/chains.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/chains.h"
#include "solver/sampling/strategy.h"
#include "solver/sampling/warmup/covariance.h"

static int64_t segment_sweeps(const Sampler *sampler) {
  return sampler->stage->tasks->keep_draws ? (int64_t)sampler->draws * sampler->thin
                                           : sampler->warmup.window;
}

Segment chains_segment(const Sampler *sampler, const Recorder *recorder) {
  bool keeps = sampler->stage->tasks->keep_draws;
  int64_t sweeps = segment_sweeps(sampler);
  return (Segment){.target = sampler->target,
                   .kernel = warmup_kernel(&sampler->warmup),
                   .tuning = sampler->warmup.tuning,
                   .mixture = sampler->mixture,
                   .surrogate = chains_surrogate(sampler),
                   .work = sampler->work,
                   .mode = sampler->optima.items->point.x,
                   .sweeps = sweeps,
                   .thin = keeps ? sampler->thin : (sweeps + TRACE_ROWS - 1) / TRACE_ROWS,
                   .recorder = keeps ? recorder : NULL};
}

static int count(const Sampler *sampler) {
  return sampler->settings->chains;
}

static bool is_done(const Sampler *sampler, int chain) {
  return chain_run_is_done(&sampler->warmup.runs[chain], segment_sweeps(sampler));
}

static PetscErrorCode work(Sampler *sampler, int chain, const Deadline *deadline,
                           const Recorder *recorder) {
  const Optima *optima = &sampler->optima;
  ChainRun *run = &sampler->warmup.runs[chain];
  Segment segment = chains_segment(sampler, recorder);
  if (!run->placed)
    PetscCall(chain_run_place(run, &segment, &optima->items[chain % optima->mode_count].point));
  return chain_run_advance(run, &segment, deadline);
}

static void archive_chain(Sampler *sampler, int chain, Archive *archive) {
  chain_run_archive(&sampler->warmup.runs[chain], sampler->target->dimension, archive);
}

const Tasks warmup_tasks = {count, is_done, work, archive_chain, true, false};
const Tasks sampling_tasks = {count, is_done, work, archive_chain, true, true};

void chains_archive(Sampler *sampler, Archive *archive) {
  for (int c = 0; c < sampler->settings->chains; c++) archive_chain(sampler, c, archive);
}

// How many times more steps the axes need than a whitened basis. With momentum, that is about
// the largest ratio of a marginal to a conditional standard deviation.
static double axis_penalty(const Optimum *mode, const double *covariance, size_t d) {
  double worst = 1;
  for (size_t i = 0; i < d; i++) worst = fmax(worst, sqrt(covariance[i * d + i]) / mode->scale[i]);
  return worst;
}

static void set_local_sweeps(Sampler *sampler, bool sweeps_locally) {
  sampler->sweeps_locally = sweeps_locally;
  for (int c = 0; c < sampler->settings->chains; c++)
    sampler->warmup.runs[c].chain.sweeps_locally = sweeps_locally;
}

PetscErrorCode chains_choose_basis(Sampler *sampler, double *covariance) {
  const SamplerSettings *settings = sampler->settings;
  const Target *target = sampler->target;
  const Optimum *mode = sampler->optima.items;
  Basis *basis = &sampler->warmup.tuning->basis;
  int d = target->dimension;
  double penalty = covariance ? axis_penalty(mode, covariance, d) : 1;
  set_local_sweeps(sampler,
                   strategy_may_sweep_locally(settings, target) &&
                       (settings->local_updates == LOCAL_ALWAYS || target->local_gain > penalty));
  if (!covariance || sampler->sweeps_locally) {
    basis->kind = settings->basis == BASIS_NATURAL ? BASIS_NATURAL : BASIS_SCALED;
    copy_doubles(basis->scale, mode->scale, d);
    return 0;
  }
  basis->kind = BASIS_WHITENED;
  covariance_keep_blocks(d, target->is_cheap, covariance);
  return basis_whiten(basis, covariance);
}

// A draw of the trial has been solved, and is a typical one if its weight is near 1.
static bool is_typical(const Sampler *sampler, const Request *draw) {
  const Surrogate *surrogate = &sampler->builder->surrogate;
  return fabs(surrogate_value(surrogate, sampler->target, draw->x) - draw->f -
              surrogate->log_normaliser) < START_LOG_WEIGHT;
}

void chains_start_on_surrogate(Sampler *sampler) {
  Surrogate *surrogate = &sampler->builder->surrogate;
  const Batch *trial = sampler->batch;
  Tuning *tuning = sampler->warmup.tuning;
  size_t d = sampler->target->dimension;
  surrogate->is_auxiliary |= sampler->optima.mode_count > 1;
  set_local_sweeps(sampler, false);
  tuning->basis.kind = BASIS_WHITENED;
  copy_doubles(tuning->basis.scale, surrogate->polynomial.basis.scale, d);
  copy_doubles(tuning->basis.vectors, surrogate->polynomial.basis.vectors, d * d);
  for (int c = 0, next = 0; !surrogate->is_auxiliary && c < sampler->settings->chains; c++) {
    ChainRun *run = &sampler->warmup.runs[c];
    for (int tries = 0; tries < trial->count && !run->placed; tries++) {
      Request *draw = batch_at(trial, next++ % trial->count);
      if (is_typical(sampler, draw)) chain_run_put(run, tuning, &(Point){draw->x, draw->f});
    }
  }
}

void chains_inform_warmup(Sampler *sampler) {
  const Surrogate *surrogate = chains_surrogate(sampler);
  sampler->warmup.has_surrogate = surrogate && !surrogate->is_auxiliary;
  sampler->warmup.has_independence_moves = sampler->mixture->proposals > 0;
}

int chains_choose_thinning(const Sampler *sampler) {
  const SamplerSettings *settings = sampler->settings;
  const Warmup *warmup = &sampler->warmup;
  if (settings->thin != AUTOMATIC) return settings->thin;
  if (warmup->has_surrogate || (sampler->optima.mode_count > 1 && !warmup->mixed)) return 1;
  double per_pass = settings->kernel->family == FAMILY_METROPOLIS ? sampler->target->dimension : 1;
  double draws = sampler->sweeps_locally ? THINNING_LOCAL_DRAWS : THINNING_DRAWS;
  return (int)clamp(warmup->correlation_time / draws,
                    sampler->sweeps_locally ? THINNING_LEAST_LOCAL : 1, THINNING_MOST * per_pass);
}

void chains_reset(Sampler *sampler, int epoch) {
  for (int c = 0; c < sampler->settings->chains; c++) {
    ChainRun *run = &sampler->warmup.runs[c];
    mixture_statistics_clear(&run->statistics);
    run->placed = run->chain.diverged = false;
    run->chain.stream =
        stream_create(sampler->settings->seed, STREAM_CHAIN, c + epoch * sampler->settings->chains);
    run->chain.cursor = 0;
    for (int i = 0; i < sampler->target->dimension; i++) run->chain.order[i] = i;
  }
}

const Surrogate *chains_surrogate(const Sampler *sampler) {
  return sampler->uses_surrogate ? &sampler->builder->surrogate : NULL;
}

SubchainWeights chains_weights(const Sampler *sampler) {
  SubchainWeights total = {0};
  for (int c = 0; sampler->uses_surrogate && c < sampler->settings->chains; c++)
    weights_merge(&total, &sampler->warmup.runs[c].weights);
  return total;
}

SurrogateFault chains_surrogate_fault(const Sampler *sampler) {
  if (!sampler->stage->tasks->keep_draws || !sampler->warmup.has_surrogate) return FAULT_NONE;
  SubchainWeights weights = chains_weights(sampler);
  return weights_fault(&weights);
}

const Point *chains_missed_point(const Sampler *sampler) {
  const Point *best = NULL;
  for (int c = 0; c < sampler->settings->chains; c++) {
    const MixtureStatistics *statistics = &sampler->warmup.runs[c].statistics;
    if (statistics->has_missed_point && (!best || statistics->missed_point.f < best->f))
      best = &statistics->missed_point;
  }
  return best;
}
