#include "solver/sampling/opening.h"

#include "solver/base/numbers.h"
#include "solver/sampling/search/curvature.h"
#include "solver/sampling/survey/parts.h"
#include "solver/sampling/warmup/covariance.h"

// A Hessian costs d sweeps. Where a sweep is cheap, a dense basis would make it d times dearer.
enum { LARGEST_AUTO_WHITENED = 400, LARGEST_SPARSE_WHITENED = 32 };

enum { MOST_JUMPS = 8 };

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

bool opening_surveys(const SamplerSettings *settings, const Target *target) {
  if (settings->survey == 0 || !survey_is_possible(target)) return false;
  bool has_cheaper_way = may_walk(settings, target) || target->is_sparse;
  return settings->survey != AUTOMATIC || !has_cheaper_way || target->dimension <= FEW_UNKNOWNS;
}

static PetscErrorCode run_start(Sampler *sampler, Journal *journal, int task, Archive *result) {
  SCOPED_ARENA(scratch);
  Start start = start_create(scratch, sampler->target->dimension);
  PetscCall(search_from(journal, sampler->settings->seed, task, &start));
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
  if (sampler->stage == STAGE_SURVEY)
    return probes_evaluate(&sampler->survey->probes, task, sampler->target);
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
  for (int k = 0; k < SEARCH_STARTS; k++) {
    sampler->jobs[k].done = false;
    buffer_clear(sampler->jobs[k].journal);
    buffer_clear(sampler->jobs[k].result);
  }
}

void opening_begin(Sampler *sampler, const Points *leads) {
  sampler->search.count = sampler->search.mode_count = 0;
  sampler->search.starts[0].point.f = INFINITY;
  sampler->draws = 0;
  open_jobs(sampler, sampler->survey ? STAGE_SURVEY : STAGE_SEARCH,
            sampler->survey ? 0 : SEARCH_STARTS);
  if (sampler->survey)
    survey_begin(sampler->survey,
                 stream_create(sampler->settings->seed, STREAM_SURVEY, sampler->remaps), leads);
}

static void collect_starts(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  Start start = start_create(scratch, sampler->target->dimension);
  for (int task = 0; task < sampler->job_count; task++) {
    Archive result = job_result(sampler, task);
    start_archive(&start, sampler->target->dimension, &result);
    search_add(&sampler->search, &start);
  }
  open_jobs(sampler, STAGE_COMPARE, 1);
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
    basis->kind = BASIS_WHITENED;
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
  open_jobs(sampler, STAGE_CURVATURE, sampler->target->dimension < 16 ? 1 : SEARCH_STARTS);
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

// Enough for one or two to succeed after each sweep. Where hardly any would, one still keeps watch.
static int choose_jumps(const Sampler *sampler) {
  double efficiency = sampler->map->efficiency;
  if (sampler->settings->kernel->family != FAMILY_SECANT) return 0;
  if (efficiency < 0.02 && sampler->search.mode_count < 2 && !sampler->effort.has_valley) return 1;
  return (int)clamp(round(1.8 / fmax(efficiency, 0.01)), 2, MOST_JUMPS);
}

static PetscErrorCode collect_map(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  const Target *target = sampler->target;
  Search *search = &sampler->search;
  Map *map = sampler->map;
  sampler->effort = sampler->survey->effort;
  if (map->count < 2) {
    target->type->guess(sampler->target, NULL, search->starts[0].point.x);
    search->count = 1;
    open_jobs(sampler, STAGE_COMPARE, 1);
    return 0;
  }
  parts_settle(map);
  sampler->effort.has_valley = sampler->effort.has_valley && map_runs_along_valley(map);
  for (int part = 0; part < PetscMin(map->bumps[0].part, search_capacity(search)) &&
                     (part == 0 || part_mass(map, part) >= NOTABLE_MASS);
       part++) {
    Start *mode = &search->starts[part];
    bump_as_point(part_peak(map, part), target, &mode->point, mode->scale);
    search->count = search->mode_count = part + 1;
  }
  map->jumps = choose_jumps(sampler);
  if (!opening_needs_hessian(sampler->settings, target)) return start_chains(sampler, NULL);
  double *covariance = NEW(scratch, double, (size_t)target->dimension * target->dimension);
  bump_covariance(part_peak(map, 0), target, covariance);
  return start_chains(sampler, covariance);
}

PetscErrorCode opening_next_stage(Sampler *sampler) {
  if (sampler->stage == STAGE_SURVEY) {
    PetscCall(survey_advance(sampler->survey));
    return sampler->survey->round == ROUND_DONE ? collect_map(sampler) : 0;
  }
  if (sampler->stage == STAGE_COMPARE) return collect_modes(sampler);
  if (sampler->stage == STAGE_CURVATURE) return collect_hessian(sampler);
  collect_starts(sampler);
  return 0;
}
