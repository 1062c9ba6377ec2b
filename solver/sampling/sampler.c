#include "solver/sampling/sampler.h"

#include "solver/base/numbers.h"
#include "solver/sampling/mixture/separate_modes.h"
#include "solver/sampling/opening.h"
#include "solver/sampling/passes.h"
#include "solver/sampling/start.h"
#include "solver/sampling/surrogate/prefetch.h"

enum { MOST_WATCHED = 256, MOST_THINNING = 50, MOST_RESTARTS = 4 };

// From format 3 on, the state opens with this plus its format. Those of formats 1 and 2 open with
// their stage, and have no mixture.
enum { MARK = 1000, PRESENT_FORMAT = 4 };

Sampler *sampler_create(Arena *arena, const SamplerSettings *settings, Target *target) {
  int d = target->dimension;
  bool dense = opening_needs_hessian(settings, target);
  Sampler *sampler = NEW(arena, Sampler, 1);
  *sampler =
      (Sampler){.settings = settings,
                .target = target,
                .mixture = mixture_create(arena, d),
                .search = search_create(arena, d),
                .warmup = {.settings = settings,
                           .target = target,
                           .tuning = tuning_create(arena, dense ? BASIS_WHITENED : BASIS_SCALED, d),
                           .runs = NEW(arena, ChainRun, settings->chains),
                           .adaptation = adaptation_create(arena, d)},
                .thin = 1,
                .work = NEW(arena, double, (size_t)KERNEL_WORK_VECTORS *d)};
  for (int k = 0; k < SEARCH_STARTS; k++)
    sampler->jobs[k] = (Job){.journal = buffer_create(arena), .result = buffer_create(arena)};
  for (int c = 0; c < settings->chains; c++)
    sampler->warmup.runs[c] = chain_run_create(arena, d, dense ? d : PetscMin(d, MOST_WATCHED),
                                               stream_create(settings->seed, STREAM_CHAIN, c));
  sampler->candidates = points_create(arena, d);
  if (dense && !surrogate_obstacle(settings, target))
    sampler->builder = builder_create(arena, settings, target);
  if (opening_surveys(settings, target))
    sampler->survey = survey_create(arena, passes_target(sampler), sampler->mixture,
                                    PetscMax(0, settings->survey));
  opening_begin(sampler, NULL);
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
  if (sampler->stage == STAGE_SURROGATE) return sample_count(&sampler->builder->batch);
  if (sampler->stage == STAGE_SURVEY) return sampler->survey->probes.count;
  return sampler->stage < STAGE_WARMUP ? sampler->job_count : sampler->settings->chains;
}

bool sampler_task_is_done(const Sampler *sampler, int task) {
  if (sampler->stage == STAGE_SURROGATE) return sample_at(&sampler->builder->batch, task)->done;
  if (sampler->stage == STAGE_SURVEY) return probes_at(&sampler->survey->probes, task)->done;
  if (sampler->stage < STAGE_WARMUP) return sampler->jobs[task].done;
  return chain_run_is_done(&sampler->warmup.runs[task], stage_sweeps(sampler));
}

int sampler_tasks_done(const Sampler *sampler) {
  int done = 0;
  for (int task = 0; task < sampler_task_count(sampler); task++)
    done += sampler_task_is_done(sampler, task);
  return done;
}

const Surrogate *sampler_surrogate(const Sampler *sampler) {
  return sampler->guidance.is_used && sampler->stage >= STAGE_WARMUP ? &sampler->builder->surrogate
                                                                     : NULL;
}

static Segment segment_of(const Sampler *sampler, const Recorder *recorder) {
  bool sampling = sampler->stage == STAGE_SAMPLING;
  int64_t sweeps = stage_sweeps(sampler);
  return (Segment){.target = sampler->target,
                   .kernel = warmup_kernel(&sampler->warmup),
                   .tuning = sampler->warmup.tuning,
                   .mixture = sampler->mixture,
                   .surrogate = sampler_surrogate(sampler),
                   .work = sampler->work,
                   .mode = sampler->search.starts[0].point.x,
                   .sweeps = sweeps,
                   .thin = sampling ? sampler->thin : (sweeps + TRACE_ROWS - 1) / TRACE_ROWS,
                   .recorder = sampling ? recorder : NULL};
}

PetscErrorCode sampler_work(Sampler *sampler, int task, const Deadline *deadline,
                            const Recorder *recorder) {
  if (sampler->stage < STAGE_WARMUP) return opening_work(sampler, task, deadline);
  const Search *search = &sampler->search;
  ChainRun *run = &sampler->warmup.runs[task];
  Segment segment = segment_of(sampler, recorder);
  if (!run->placed)
    PetscCall(chain_run_place(run, &segment, &search->starts[task % search->mode_count].point));
  return chain_run_advance(run, &segment, deadline);
}

bool sampler_can_prefetch(const Sampler *sampler) {
  bool can = sampler_surrogate(sampler) && !sampler_surrogate(sampler)->is_auxiliary;
  for (int c = 0; c < sampler->settings->chains; c++) can = can && sampler->warmup.runs[c].placed;
  return can;
}

static PetscErrorCode keep_nothing(void *context, const Point *point) {
  (void)context, (void)point;
  return 0;
}

static bool count_sweep(void *prefetch) {
  ((Prefetch *)prefetch)->sweeps++;
  return false;
}

PetscErrorCode sampler_predict_solve(Sampler *sampler, int chain, int depth, Prefetch *prefetch) {
  SCOPED_ARENA(scratch);
  ChainRun *run = &sampler->warmup.runs[chain];
  Predictor predictor =
      predictor_create(scratch, sampler->target, sampler_surrogate(sampler), depth);
  Recorder recorder = {keep_nothing, NULL};
  Segment segment = segment_of(sampler, &recorder);
  Archive before = archive_saving(buffer_create(scratch));
  sampler_archive_task(sampler, chain, &before);
  segment.target = &predictor.target;
  prefetch->sweeps = 0;
  PetscErrorCode code = chain_run_advance(run, &segment, &(Deadline){count_sweep, prefetch});

  prefetch->is_needed = code == ERROR_PREDICTED;
  if (prefetch->x) copy_doubles(prefetch->x, predictor.x, sampler->target->dimension);
  Archive again = archive_restoring(before.output->data, before.output->size);
  sampler_archive_task(sampler, chain, &again);
  return prefetch->is_needed ? 0 : code;
}

// Draws a twelfth of a correlation time apart lose almost nothing. A local sweep pays for a full
// solve at each kept draw, which makes a quarter best: that loses 2% of the effective draws.
static int choose_thinning(const Sampler *sampler) {
  const SamplerSettings *settings = sampler->settings;
  if (settings->thin != AUTOMATIC) return settings->thin;
  if (sampler->warmup.has_surrogate || (sampler->search.mode_count > 1 && !sampler->warmup.mixed))
    return 1;
  double per_pass = settings->kernel->family == FAMILY_METROPOLIS ? sampler->target->dimension : 1;
  return (int)clamp(sampler->warmup.correlation_time / (sampler->sweeps_locally ? 4 : 12),
                    sampler->sweeps_locally ? 3 : 1, MOST_THINNING * per_pass);
}

const Point *sampler_missed_point(const Sampler *sampler) {
  const Point *best = NULL;
  for (int c = 0; c < sampler->settings->chains && sampler->stage >= STAGE_WARMUP; c++) {
    const MixtureStatistics *statistics = &sampler->warmup.runs[c].statistics;
    if (statistics->has_missed_point && (!best || statistics->missed_point.f < best->f))
      best = &statistics->missed_point;
  }
  return best;
}

// The chains begin anew, so that their draws do not depend on how long they had run.
static void lift_chains(const Sampler *sampler, int epoch) {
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

SubchainWeights sampler_weights(const Sampler *sampler) {
  SubchainWeights total = {0};
  for (int c = 0; sampler_surrogate(sampler) && c < sampler->settings->chains; c++)
    weights_merge(&total, &sampler->warmup.runs[c].weights);
  return total;
}

const char *sampler_surrogate_fault(const Sampler *sampler) {
  SubchainWeights weights = sampler_weights(sampler);
  return sampler->warmup.has_surrogate && sampler->stage == STAGE_SAMPLING ? weights_fault(&weights)
                                                                           : NULL;
}

bool sampler_drop_surrogate(Sampler *sampler) {
  const char *fault = sampler_surrogate_fault(sampler);
  if (!fault) return false;
  (void)snprintf(sampler->guidance.fault, sizeof sampler->guidance.fault, "%s", fault);
  lift_chains(sampler, MOST_RESTARTS + 1);
  start_without_surrogate(sampler);
  return true;
}

bool sampler_survey_again(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  const Point *missed_point = sampler_missed_point(sampler);
  if (!missed_point || sampler->restarts >= MOST_RESTARTS) return false;
  PointList candidates = points_create(scratch, sampler->target->dimension);
  points_add(&candidates, missed_point->x, missed_point->f);
  for (int mode = 0; mode < sampler->search.mode_count; mode++)
    points_add(&candidates, mode_peak(sampler->mixture, mode)->centre,
               mode_peak(sampler->mixture, mode)->f);
  lift_chains(sampler, ++sampler->restarts);
  opening_begin(sampler, &candidates);
  return true;
}

void sampler_coverage(const Sampler *sampler, Coverage *coverage) {
  const Mixture *mixture = sampler->mixture;
  *coverage = (Coverage){.count = mixture->count,
                         .sample_size = mixture->sample_size,
                         .log_evidence = mixture->log_evidence};
  for (int c = 0; c < sampler->settings->chains; c++) {
    const MixtureStatistics *statistics = &sampler->warmup.runs[c].statistics;
    add_scaled(coverage->visits, 1, statistics->visits, statistics->component_count);
    moments_merge(&coverage->bridge.proposals, &statistics->bridge.proposals);
    moments_merge(&coverage->bridge.draws, &statistics->bridge.draws);
    coverage->bridge.accepted += statistics->bridge.accepted;
  }
  for (int b = 0; b < mixture->count; b++) {
    coverage->mode[b] = mixture->components[b].mode;
    coverage->mass[b] = mixture->components[b].mass;
    coverage->visits[b] /= fmax(1, coverage->bridge.draws.count);
  }
}

bool sampler_best(const Sampler *sampler, Point *point, double *errors) {
  SCOPED_ARENA(scratch);
  size_t d = sampler->target->dimension;
  const Component *component = sampler->stage == STAGE_SURVEY ? survey_best(sampler->survey)
                               : sampler->mixture->count > 1  ? mode_peak(sampler->mixture, 0)
                                                              : NULL;
  const Optimum *start = sampler->search.starts;
  if (!component) {
    point_copy(point, &start->point, (int)d);
    copy_doubles(errors, start->scale, d);
    return isfinite(point->f);
  }
  double *covariance = NEW(scratch, double, d *d);
  component_as_point(component, sampler->target, point, errors);
  component_covariance(component, sampler->target, covariance);
  for (size_t i = 0; i < d; i++) errors[i] = sqrt(covariance[i * d + i]);
  return true;
}

PetscErrorCode sampler_next_stage(Sampler *sampler) {
  sampler->warmup.has_independence_moves = sampler->mixture->proposals > 0;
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
  return sampler->search.count > 0 && !isfinite(sampler->search.starts[0].point.f);
}

const Chain *sampler_diverged_chain(const Sampler *sampler) {
  for (int c = 0; c < sampler->settings->chains; c++)
    if (sampler->warmup.runs[c].chain.diverged) return &sampler->warmup.runs[c].chain;
  return NULL;
}

int sampler_chain_draws(const Sampler *sampler, int chain) {
  if (sampler->stage != STAGE_SAMPLING) return 0;
  const ChainRun *run = &sampler->warmup.runs[chain];
  // A chain that diverged on finishing a sweep has counted the sweep, but kept no draw.
  bool unkept = run->chain.diverged && !isfinite(run->chain.point.f);
  return (int)((run->sweeps - unkept) / sampler->thin);
}

void sampler_archive_task(Sampler *sampler, int task, Archive *archive) {
  if (sampler->stage == STAGE_SURROGATE) {
    archive_bytes(archive, sample_at(&sampler->builder->batch, task),
                  sample_bytes(&sampler->builder->batch));
    return;
  }
  if (sampler->stage == STAGE_SURVEY) {
    probes_archive_one(&sampler->survey->probes, task, archive);
    return;
  }
  if (sampler->stage >= STAGE_WARMUP) {
    chain_run_archive(&sampler->warmup.runs[task], sampler->target->dimension, archive);
    return;
  }
  ARCHIVE(archive, sampler->jobs[task].done);
  archive_buffer(archive, sampler->jobs[task].journal);
  archive_buffer(archive, sampler->jobs[task].result);
}

static void archive_guidance(Sampler *sampler, Archive *archive) {
  bool has_builder = sampler->builder;
  ARCHIVE(archive, has_builder);
  ARCHIVE(archive, sampler->guidance);
  sampler->guidance.is_spent |= !has_builder;
  archive->overrun |= has_builder && !sampler->builder;
  if (!has_builder || archive->overrun) return;
  archive_buffer(archive, sampler->candidates.rows);
  builder_archive(sampler->builder, archive);
  sampler->warmup.has_surrogate =
      sampler->guidance.is_used && !sampler->builder->surrogate.is_auxiliary;
}

// Returns whether there is more to archive. An old state without chains is simply begun again.
static bool archive_stage(Sampler *sampler, Archive *archive) {
  int mark = MARK + PRESENT_FORMAT;
  ARCHIVE(archive, mark);
  if (mark != MARK + PRESENT_FORMAT) sampler->guidance = (Guidance){0};
  if (mark > MARK) {
    archive->format = mark - MARK;
    ARCHIVE(archive, sampler->stage);
    ARCHIVE(archive, sampler->restarts);
    ARCHIVE(archive, sampler->summary);
    if (archive_is_from(archive, 4)) archive_guidance(sampler, archive);
    archive->overrun = archive->overrun || (sampler->stage == STAGE_SURVEY && !sampler->survey);
    return !archive->overrun;
  }
  archive->format = 2;
  if (mark >= STAGE_WARMUP) sampler->stage = mark;
  if (mark < STAGE_WARMUP) archive->input = archive->end;
  if (mark < STAGE_WARMUP) opening_begin(sampler, NULL);
  return mark >= STAGE_WARMUP;
}

void sampler_archive(Sampler *sampler, Archive *archive) {
  if (!archive_stage(sampler, archive)) return;
  // Chains that wait for a new opening go on with their streams.
  for (int c = 0; sampler->stage < STAGE_WARMUP && archive_is_from(archive, 4) &&
                  !archive->is_message && c < sampler->settings->chains;
       c++)
    chain_run_archive(&sampler->warmup.runs[c], sampler->target->dimension, archive);
  if (sampler->stage == STAGE_SURVEY) {
    survey_archive(sampler->survey, archive);
    return;
  }
  if (archive_is_from(archive, 3)) mixture_archive(sampler->mixture, archive);
  search_archive(&sampler->search, archive);
  archive_count(archive, &sampler->job_count, SEARCH_STARTS);
  if (sampler->stage >= STAGE_WARMUP || sampler->stage == STAGE_SURROGATE)
    warmup_archive(&sampler->warmup, archive);
  ARCHIVE(archive, sampler->sweeps_locally);
  ARCHIVE(archive, sampler->thin);
  ARCHIVE(archive, sampler->draws);
  for (int task = 0; sampler->stage != STAGE_SURROGATE && task < sampler_task_count(sampler);
       task++)
    sampler_archive_task(sampler, task, archive);
}
