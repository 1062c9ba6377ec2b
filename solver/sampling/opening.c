#include "solver/sampling/opening.h"

#include "solver/base/numbers.h"
#include "solver/sampling/mixture/separate_modes.h"
#include "solver/sampling/modes/curvature.h"
#include "solver/sampling/passes.h"
#include "solver/sampling/start.h"

// A Hessian costs d sweeps. Where a sweep is cheap, a dense basis would make it d times dearer.
enum { LARGEST_AUTO_WHITENED = 400, LARGEST_SPARSE_WHITENED = 32 };

enum { MOST_PROPOSALS = 8 };

bool opening_needs_hessian(const SamplerSettings *settings, const Target *target) {
  if (settings->basis != BASIS_AUTO) return settings->basis == BASIS_WHITENED;
  if (settings->local_updates == LOCAL_ALWAYS) return false;
  return target->dimension <= (target->is_sparse ? LARGEST_SPARSE_WHITENED : LARGEST_AUTO_WHITENED);
}

bool opening_surveys(const SamplerSettings *settings, const Target *target) {
  if (settings->survey == 0 || !survey_is_possible(target)) return false;
  bool has_cheaper_way = chains_may_sweep_locally(settings, target) || target->is_sparse;
  return settings->survey != AUTOMATIC || !has_cheaper_way || target->dimension <= FEW_UNKNOWNS;
}

static PetscErrorCode run_start(Sampler *sampler, Journal *journal, int task, Archive *result) {
  SCOPED_ARENA(scratch);
  Optimum start = optimum_create(scratch, sampler->target->dimension);
  PetscCall(search_from(journal, sampler->settings->seed, task, &start));
  optimum_archive(&start, sampler->target->dimension, result);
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
  Optimum *mode = &sampler->search.starts[0];
  double *hessian = NEW(scratch, double, d *d);
  PetscCall(curvature_rows(journal, &mode->point, mode->scale, task, sampler->job_count, hessian));
  archive_rows(sampler, task, hessian, result);
  return 0;
}

PetscErrorCode opening_work(Sampler *sampler, int task, const Deadline *deadline) {
  static PetscErrorCode (*const procedures[])(Sampler *, Journal *, int,
                                              Archive *) = {[STAGE_SEARCH] = run_start,
                                                            [STAGE_COMPARE] = run_comparison,
                                                            [STAGE_CURVATURE] = run_hessian_rows};
  if (sampler->stage == STAGE_SURROGATE)
    return corrected_model_sample(sampler->builder->corrected, &sampler->builder->batch, task);
  if (sampler->stage == STAGE_SURVEY)
    return probes_evaluate(&sampler->survey->probes, task, passes_target(sampler));
  Job *job = &sampler->jobs[task];
  Journal journal = {.target = sampler->target,
                     .deadline = deadline,
                     .entries = job->journal,
                     .sweeps_locally =
                         chains_may_sweep_locally(sampler->settings, sampler->target)};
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

void opening_begin(Sampler *sampler, const PointList *candidates) {
  sampler->search.count = sampler->search.mode_count = 0;
  sampler->search.starts[0].point.f = INFINITY;
  sampler->draws = 0;
  sampler_open_jobs(sampler, sampler->survey ? STAGE_SURVEY : STAGE_SEARCH,
                    sampler->survey ? 0 : SEARCH_STARTS);
  bool is_coarse = sampler->builder && sampler->target->coarse_accuracy > 0 &&
                   sampler->settings->survey == AUTOMATIC && !candidates;
  sampler->guidance.is_used = false;
  if (sampler->survey) passes_begin(sampler, is_coarse ? PASS_COARSE : PASS_FULL, candidates);
}

static void collect_starts(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  Optimum start = optimum_create(scratch, sampler->target->dimension);
  for (int task = 0; task < sampler->job_count; task++) {
    Archive result = job_result(sampler, task);
    optimum_archive(&start, sampler->target->dimension, &result);
    search_add(&sampler->search, &start);
  }
  sampler_open_jobs(sampler, STAGE_COMPARE, 1);
}

static PetscErrorCode collect_modes(Sampler *sampler) {
  bool is_mode[MOST_STARTS] = {false};
  Archive result = job_result(sampler, 0);
  ARCHIVE(&result, is_mode);
  search_set_modes(&sampler->search, is_mode);
  if (!opening_needs_hessian(sampler->settings, sampler->target))
    return start_chains(sampler, NULL);
  sampler_open_jobs(sampler, STAGE_CURVATURE, sampler->target->dimension < 16 ? 1 : SEARCH_STARTS);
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
  return start_surrogate_or_chains(sampler, matrix);
}

// Enough for one or two to succeed after each sweep. Where hardly any would, one still keeps watch.
static int choose_proposals(const Sampler *sampler) {
  double efficiency = sampler->mixture->efficiency;
  if (sampler->settings->kernel->family != FAMILY_SECANT) return 0;
  if (efficiency < 0.02 && sampler->search.mode_count < 2 && !sampler->summary.has_valley) return 1;
  return (int)clamp(round(1.8 / fmax(efficiency, 0.01)), 2, MOST_PROPOSALS);
}

static PetscErrorCode collect_mixture(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  const Target *target = sampler->target;
  Search *search = &sampler->search;
  Mixture *mixture = sampler->mixture;
  SurveySummary *summary = &sampler->summary, coarse = sampler->guidance.coarse_summary;
  *summary = sampler->survey->summary;
  summary->screened += coarse.screened;
  summary->descents += coarse.descents;
  summary->scans += coarse.scans;
  summary->minima = PetscMax(summary->minima, coarse.minima);
  if (mixture->count < 2) {
    target->type->guess(sampler->target, NULL, search->starts[0].point.x);
    search->count = 1;
    sampler_open_jobs(sampler, STAGE_COMPARE, 1);
    return 0;
  }
  mixture_number_modes(mixture);
  sampler->summary.has_valley = sampler->summary.has_valley && mixture_runs_along_valley(mixture);
  for (int mode = 0; mode < PetscMin(mixture->components[0].mode, search_capacity(search)) &&
                     (mode == 0 || mode_mass(mixture, mode) >= NOTABLE_MASS);
       mode++) {
    Optimum *peak = &search->starts[mode];
    component_as_point(mode_peak(mixture, mode), target, &peak->point, peak->scale);
    search->count = search->mode_count = mode + 1;
  }
  mixture->proposals = choose_proposals(sampler);
  if (!opening_needs_hessian(sampler->settings, target)) return start_chains(sampler, NULL);
  double *covariance = NEW(scratch, double, (size_t)target->dimension * target->dimension);
  component_covariance(mode_peak(mixture, 0), target, covariance);
  return start_surrogate_or_chains(sampler, covariance);
}

PetscErrorCode opening_next_stage(Sampler *sampler) {
  if (sampler->stage == STAGE_SURVEY) {
    bool goes_on = true;
    passes_target(sampler);
    PetscCall(survey_advance(sampler->survey));
    if (sampler->survey->round == ROUND_DONE) PetscCall(passes_go_on(sampler, &goes_on));
    return goes_on ? 0 : collect_mixture(sampler);
  }
  if (sampler->stage == STAGE_SURROGATE) return start_advance_surrogate(sampler);
  if (sampler->stage == STAGE_COMPARE) return collect_modes(sampler);
  if (sampler->stage == STAGE_CURVATURE) return collect_hessian(sampler);
  collect_starts(sampler);
  return 0;
}
