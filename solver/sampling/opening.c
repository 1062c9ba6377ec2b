#include "solver/sampling/opening.h"

#include "solver/base/numbers.h"
#include "solver/sampling/survey/curvature.h"
#include "solver/sampling/warmup/covariance.h"

// A Hessian costs d sweeps. Where a sweep is cheap, a dense basis would make it d times dearer.
enum { LARGEST_AUTO_WHITENED = 400, LARGEST_SPARSE_WHITENED = 32 };

static bool may_walk(const SamplerSettings *settings, const Target *target) {
  return settings_allow_walk(settings) &&
         (settings->local_updates == LOCAL_ALWAYS ? target->walk_gain > 0
                                                  : target_walk_pays(target));
}

bool opening_needs_hessian(const SamplerSettings *settings, const Target *target) {
  if (settings->basis != BASIS_AUTO) return settings->basis == BASIS_WHITENED;
  if (settings->local_updates == LOCAL_ALWAYS) return false;
  return target->dimension <= (target->is_sparse ? LARGEST_SPARSE_WHITENED : LARGEST_AUTO_WHITENED);
}

static PetscErrorCode run_start(Sampler *sampler, Journal *journal, int task, Archive *result) {
  SCOPED_ARENA(scratch);
  Start start = start_create(scratch, sampler->target->dimension);
  PetscCall(search_from(journal, &sampler->search, sampler->settings->seed, task, &start));
  start_archive(&start, sampler->target->dimension, result);
  return 0;
}

static PetscErrorCode run_comparison(Sampler *sampler, Journal *journal, int task,
                                     Archive *result) {
  (void)task;
  bool is_mode[MOST_STARTS] = {false};
  PetscCall(search_compare(journal, &sampler->search, is_mode));
  ARCHIVE(result, is_mode);
  return 0;
}

static void archive_rows(const Sampler *sampler, int task, double *hessian, Archive *archive) {
  int d = sampler->target->dimension;
  for (int i = task; i < d; i += sampler->job_count)
    ARCHIVE_ARRAY(archive, hessian + (size_t)i * d, i + 1);
}

static PetscErrorCode run_hessian_rows(Sampler *sampler, Journal *journal, int task,
                                       Archive *result) {
  SCOPED_ARENA(scratch);
  size_t d = sampler->target->dimension;
  Start *mode = &sampler->search.starts[0];
  double *hessian = NEW(scratch, double, d *d);
  PetscCall(curvature_rows(journal, &mode->point, mode->scale, task, sampler->job_count, hessian));
  archive_rows(sampler, task, hessian, result);
  return 0;
}

PetscErrorCode opening_work(Sampler *sampler, int task, const Pace *pace) {
  static PetscErrorCode (*const procedures[])(Sampler *, Journal *, int,
                                              Archive *) = {[STAGE_SEARCH] = run_start,
                                                            [STAGE_COMPARE] = run_comparison,
                                                            [STAGE_CURVATURE] = run_hessian_rows};
  Job *job = &sampler->jobs[task];
  Journal journal = {.target = sampler->target,
                     .pace = pace,
                     .entries = job->journal,
                     .walks = may_walk(sampler->settings, sampler->target)};
  Archive result = archive_saving(job->result);
  PetscErrorCode code = procedures[sampler->stage](sampler, &journal, task, &result);
  if (code) return code == ERROR_PAUSED ? 0 : code;
  job->done = true;
  buffer_clear(job->journal);
  return 0;
}

static Archive job_result(const Sampler *sampler, int task) {
  return archive_restoring(sampler->jobs[task].result->data, sampler->jobs[task].result->size);
}

static void open_jobs(Sampler *sampler, Stage stage, int count) {
  sampler->stage = stage;
  sampler->job_count = count;
  for (int k = 0; k < MOST_STARTS; k++) {
    sampler->jobs[k].done = false;
    buffer_clear(sampler->jobs[k].journal);
    buffer_clear(sampler->jobs[k].result);
  }
}

static void collect_starts(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  Start start = start_create(scratch, sampler->target->dimension);
  for (int task = 0; task < sampler->job_count; task++) {
    Archive result = job_result(sampler, task);
    start_archive(&start, sampler->target->dimension, &result);
    search_add(&sampler->search, &start);
  }
  int wanted = search_starts_wanted(&sampler->search);
  open_jobs(sampler, wanted ? STAGE_SEARCH : STAGE_COMPARE, wanted ? wanted : 1);
}

// How many times more steps the axes need than a whitened basis. With momentum, that is about
// the largest ratio of a marginal to a conditional standard deviation.
static double axis_penalty(const Start *mode, const double *covariance, size_t d) {
  double worst = 1;
  for (size_t i = 0; i < d; i++) worst = fmax(worst, sqrt(covariance[i * d + i]) / mode->scale[i]);
  return worst;
}

// `covariance` is the Laplace approximation's, or NULL.
static PetscErrorCode start_chains(Sampler *sampler, double *covariance) {
  const SamplerSettings *settings = sampler->settings;
  const Target *target = sampler->target;
  const Start *mode = &sampler->search.starts[0];
  Basis *basis = &sampler->warmup.tuning->basis;
  int d = target->dimension;
  double penalty = covariance ? axis_penalty(mode, covariance, d) : 1;
  sampler->walks = may_walk(settings, target) &&
                   (settings->local_updates == LOCAL_ALWAYS || target->walk_gain > penalty);
  if (covariance && !sampler->walks) {
    covariance_keep_blocks(d, target->is_cheap, covariance);
    PetscCall(basis_whiten(basis, covariance));
  } else {
    basis->kind = settings->basis == BASIS_NATURAL ? BASIS_NATURAL : BASIS_SCALED;
    copy_doubles(basis->scale, mode->scale, d);
  }
  for (int c = 0; c < settings->chains; c++)
    sampler->warmup.runners[c].chain.walks = sampler->walks;
  open_jobs(sampler, STAGE_WARMUP, 0);
  warmup_begin(&sampler->warmup);
  return 0;
}

static PetscErrorCode collect_modes(Sampler *sampler) {
  bool is_mode[MOST_STARTS] = {false};
  Archive result = job_result(sampler, 0);
  ARCHIVE(&result, is_mode);
  search_set_modes(&sampler->search, is_mode);
  if (!opening_needs_hessian(sampler->settings, sampler->target))
    return start_chains(sampler, NULL);
  open_jobs(sampler, STAGE_CURVATURE, sampler->target->dimension < 16 ? 1 : 4);
  return 0;
}

static PetscErrorCode collect_hessian(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  int d = sampler->target->dimension;
  double *matrix = NEW(scratch, double, (size_t)d *d);
  for (int task = 0; task < sampler->job_count; task++) {
    Archive result = job_result(sampler, task);
    archive_rows(sampler, task, matrix, &result);
  }
  PetscCall(curvature_to_covariance(d, sampler->search.starts[0].scale, matrix));
  return start_chains(sampler, matrix);
}

PetscErrorCode opening_next_stage(Sampler *sampler) {
  if (sampler->stage == STAGE_COMPARE) return collect_modes(sampler);
  if (sampler->stage == STAGE_CURVATURE) return collect_hessian(sampler);
  collect_starts(sampler);
  return 0;
}
