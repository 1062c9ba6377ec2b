#include "solver/sampling/opening.h"

#include "solver/base/numbers.h"
#include "solver/sampling/passes.h"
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
  if (sampler->stage == STAGE_GUIDE)
    return standin_sample(sampler->builder->standin, &sampler->builder->batch, task);
  if (sampler->stage == STAGE_SURVEY)
    return probes_evaluate(&sampler->survey->probes, task, passes_target(sampler));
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
  bool is_coarse = sampler->builder && sampler->target->coarse_accuracy > 0 &&
                   sampler->settings->survey == AUTOMATIC && !leads;
  sampler->guidance.is_used = false;
  if (sampler->survey) passes_begin(sampler, is_coarse ? PASS_COARSE : PASS_FULL, leads);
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

static void start_warmup(Sampler *sampler) {
  open_jobs(sampler, STAGE_WARMUP, 0);
  sampler->draws = 0;
  sampler->warmup.is_guided = sampler->guidance.is_used && !sampler->builder->guide.is_timid;
  warmup_begin(&sampler->warmup);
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
  start_warmup(sampler);
  return 0;
}

// With several modes, a guide of one does not pay.
static PetscErrorCode guide_or_start(Sampler *sampler, double *covariance) {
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

void opening_without_guide(Sampler *sampler) {
  sampler->guidance.is_used = false;
  sampler->guidance.is_spent = true;
  if (sampler->guidance.pass == PASS_AMENDED)
    passes_begin(sampler, PASS_CONFIRMING, &sampler->leads);
  else
    start_warmup(sampler);
}

static PetscErrorCode advance_guide(Sampler *sampler) {
  Builder *builder = sampler->builder;
  bool amends = builder->step == BUILD_CORRECTION;
  PetscCall(builder_advance(builder));
  if (amends) return passes_go_on(sampler, &(bool){true});
  if (builder->step == BUILD_DONE) start_on_guide(sampler);
  if (builder->step == BUILD_FAILED) opening_without_guide(sampler);
  if (builder->step >= BUILD_DONE)
    buffer_clear(builder->known.rows), buffer_clear(builder->batch.rows);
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
  return guide_or_start(sampler, matrix);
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
  Effort *effort = &sampler->effort, coarse = sampler->guidance.coarse_effort;
  *effort = sampler->survey->effort;
  effort->scouts += coarse.scouts;
  effort->descents += coarse.descents;
  effort->scans += coarse.scans;
  effort->minima = PetscMax(effort->minima, coarse.minima);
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
  return guide_or_start(sampler, covariance);
}

PetscErrorCode opening_next_stage(Sampler *sampler) {
  if (sampler->stage == STAGE_SURVEY) {
    bool goes_on = true;
    passes_target(sampler);
    PetscCall(survey_advance(sampler->survey));
    if (sampler->survey->round == ROUND_DONE) PetscCall(passes_go_on(sampler, &goes_on));
    return goes_on ? 0 : collect_map(sampler);
  }
  if (sampler->stage == STAGE_GUIDE) return advance_guide(sampler);
  if (sampler->stage == STAGE_COMPARE) return collect_modes(sampler);
  if (sampler->stage == STAGE_CURVATURE) return collect_hessian(sampler);
  collect_starts(sampler);
  return 0;
}
