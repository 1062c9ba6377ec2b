#include "solver/sampling/sampler.h"

#include "solver/base/numbers.h"
#include "solver/sampling/opening.h"

enum { MOST_WATCHED = 256, MOST_THINNING = 50 };

Sampler *sampler_create(Arena *arena, const SamplerSettings *settings, Target *target) {
  int d = target->dimension;
  bool dense = opening_needs_hessian(settings, target);
  Sampler *sampler = NEW(arena, Sampler, 1);
  *sampler =
      (Sampler){.settings = settings,
                .target = target,
                .search = search_create(arena, d),
                .warmup = {.settings = settings,
                           .target = target,
                           .tuning = tuning_create(arena, dense ? BASIS_WHITENED : BASIS_SCALED, d),
                           .runners = NEW(arena, Runner, settings->chains),
                           .shape = shape_create(arena, d)},
                .thin = 1,
                .work = NEW(arena, double, (size_t)KERNEL_WORK_VECTORS *d)};
  for (int k = 0; k < MOST_STARTS; k++)
    sampler->jobs[k] = (Job){.journal = buffer_create(arena), .result = buffer_create(arena)};
  for (int c = 0; c < settings->chains; c++)
    sampler->warmup.runners[c] = runner_create(arena, d, dense ? d : PetscMin(d, MOST_WATCHED),
                                               stream_create(settings->seed, STREAM_CHAIN, c));
  sampler->job_count = search_starts_wanted(&sampler->search);
  return sampler;
}

double sampler_chain_bytes(int dimension) {
  return sizeof(double) * (7.5 * dimension + TRACE_ROWS * fmin(dimension, MOST_WATCHED));
}

static int64_t stage_sweeps(const Sampler *sampler) {
  return sampler->stage == STAGE_SAMPLING ? (int64_t)sampler->draws * sampler->thin
                                          : sampler->warmup.window;
}

int sampler_task_count(const Sampler *sampler) {
  return sampler->stage < STAGE_WARMUP ? sampler->job_count : sampler->settings->chains;
}

bool sampler_task_is_done(const Sampler *sampler, int task) {
  if (sampler->stage < STAGE_WARMUP) return sampler->jobs[task].done;
  return runner_is_done(&sampler->warmup.runners[task], stage_sweeps(sampler));
}

int sampler_tasks_done(const Sampler *sampler) {
  int done = 0;
  for (int task = 0; task < sampler_task_count(sampler); task++)
    done += sampler_task_is_done(sampler, task);
  return done;
}

PetscErrorCode sampler_work(Sampler *sampler, int task, const Pace *pace,
                            const Recorder *recorder) {
  if (sampler->stage < STAGE_WARMUP) return opening_work(sampler, task, pace);
  const Search *search = &sampler->search;
  Runner *runner = &sampler->warmup.runners[task];
  bool sampling = sampler->stage == STAGE_SAMPLING;
  int64_t sweeps = stage_sweeps(sampler);
  Stretch stretch = {.target = sampler->target,
                     .kernel = warmup_kernel(&sampler->warmup),
                     .tuning = sampler->warmup.tuning,
                     .work = sampler->work,
                     .mode = search->starts[0].point.x,
                     .sweeps = sweeps,
                     .thin = sampling ? sampler->thin : (sweeps + TRACE_ROWS - 1) / TRACE_ROWS,
                     .recorder = sampling ? recorder : NULL};
  if (!runner->placed)
    PetscCall(runner_place(runner, &stretch, &search->starts[task % search->mode_count].point));
  return runner_advance(runner, &stretch, pace);
}

// Draws a twelfth of a correlation time apart lose almost nothing. A walk pays for a full solve
// at each kept draw, which makes a quarter best: that loses 2% of the effective draws.
static int choose_thinning(const Sampler *sampler) {
  const SamplerSettings *settings = sampler->settings;
  if (settings->thin != AUTOMATIC) return settings->thin;
  if (sampler->search.mode_count > 1 && !sampler->warmup.mixed) return 1;
  double per_pass = settings->kernel->family == FAMILY_METROPOLIS ? sampler->target->dimension : 1;
  return (int)clamp(sampler->warmup.correlation_time / (sampler->walks ? 4 : 12),
                    sampler->walks ? 3 : 1, MOST_THINNING * per_pass);
}

PetscErrorCode sampler_next_stage(Sampler *sampler) {
  if (sampler->stage < STAGE_WARMUP)
    PetscCall(opening_next_stage(sampler));
  else
    PetscCall(warmup_end_window(&sampler->warmup, sampler->search.mode_count > 1));
  if (sampler->stage == STAGE_WARMUP && sampler->warmup.phase == WARMUP_DONE) {
    sampler->stage = STAGE_SAMPLING;
    sampler->thin = choose_thinning(sampler);
  }
  return 0;
}

bool sampler_found_nothing(const Sampler *sampler) {
  return !search_starts_wanted(&sampler->search) && !isfinite(sampler->search.starts[0].point.f);
}

const Chain *sampler_diverged_chain(const Sampler *sampler) {
  for (int c = 0; c < sampler->settings->chains; c++)
    if (sampler->warmup.runners[c].chain.diverged) return &sampler->warmup.runners[c].chain;
  return NULL;
}

int sampler_chain_draws(const Sampler *sampler, int chain) {
  if (sampler->stage != STAGE_SAMPLING) return 0;
  const Runner *runner = &sampler->warmup.runners[chain];
  // A chain that diverged on finishing a sweep has counted the sweep, but kept no draw.
  bool unkept = runner->chain.diverged && !isfinite(runner->chain.point.f);
  return (int)((runner->sweeps - unkept) / sampler->thin);
}

void sampler_archive_task(Sampler *sampler, int task, Archive *archive) {
  if (sampler->stage >= STAGE_WARMUP) {
    runner_archive(&sampler->warmup.runners[task], sampler->target->dimension, archive);
    return;
  }
  ARCHIVE(archive, sampler->jobs[task].done);
  archive_buffer(archive, sampler->jobs[task].journal);
  archive_buffer(archive, sampler->jobs[task].result);
}

void sampler_archive(Sampler *sampler, Archive *archive) {
  ARCHIVE(archive, sampler->stage);
  search_archive(&sampler->search, archive);
  archive_count(archive, &sampler->job_count, MOST_STARTS);
  if (sampler->stage >= STAGE_WARMUP) warmup_archive(&sampler->warmup, archive);
  ARCHIVE(archive, sampler->walks);
  ARCHIVE(archive, sampler->thin);
  ARCHIVE(archive, sampler->draws);
  for (int task = 0; task < sampler_task_count(sampler); task++)
    sampler_archive_task(sampler, task, archive);
}
