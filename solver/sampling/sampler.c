#include "solver/sampling/sampler.h"

#include "solver/base/numbers.h"
#include "solver/sampling/guide/seer.h"
#include "solver/sampling/opening.h"
#include "solver/sampling/passes.h"
#include "solver/sampling/start.h"
#include "solver/sampling/survey/parts.h"

enum { MOST_WATCHED = 256, MOST_THINNING = 50, MOST_REMAPS = 4 };

// From format 3 on, the state opens with this plus its format. Those of formats 1 and 2 open with
// their stage, and have no map.
enum { MARK = 1000, PRESENT_FORMAT = 4 };

Sampler *sampler_create(Arena *arena, const SamplerSettings *settings, Target *target) {
  int d = target->dimension;
  bool dense = opening_needs_hessian(settings, target);
  Sampler *sampler = NEW(arena, Sampler, 1);
  *sampler =
      (Sampler){.settings = settings,
                .target = target,
                .map = map_create(arena, d),
                .search = search_create(arena, d),
                .warmup = {.settings = settings,
                           .target = target,
                           .tuning = tuning_create(arena, dense ? BASIS_WHITENED : BASIS_SCALED, d),
                           .runners = NEW(arena, Runner, settings->chains),
                           .shape = shape_create(arena, d)},
                .thin = 1,
                .work = NEW(arena, double, (size_t)KERNEL_WORK_VECTORS *d)};
  for (int k = 0; k < SEARCH_STARTS; k++)
    sampler->jobs[k] = (Job){.journal = buffer_create(arena), .result = buffer_create(arena)};
  for (int c = 0; c < settings->chains; c++)
    sampler->warmup.runners[c] = runner_create(arena, d, dense ? d : PetscMin(d, MOST_WATCHED),
                                               stream_create(settings->seed, STREAM_CHAIN, c));
  sampler->leads = points_create(arena, d);
  if (dense && !guide_obstacle(settings, target))
    sampler->builder = builder_create(arena, settings, target);
  if (opening_surveys(settings, target))
    sampler->survey =
        survey_create(arena, passes_target(sampler), sampler->map, PetscMax(0, settings->survey));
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
  if (sampler->stage == STAGE_GUIDE) return sample_count(&sampler->builder->batch);
  if (sampler->stage == STAGE_SURVEY) return sampler->survey->probes.count;
  return sampler->stage < STAGE_WARMUP ? sampler->job_count : sampler->settings->chains;
}

bool sampler_task_is_done(const Sampler *sampler, int task) {
  if (sampler->stage == STAGE_GUIDE) return sample_at(&sampler->builder->batch, task)->done;
  if (sampler->stage == STAGE_SURVEY) return probes_at(&sampler->survey->probes, task)->done;
  if (sampler->stage < STAGE_WARMUP) return sampler->jobs[task].done;
  return runner_is_done(&sampler->warmup.runners[task], stage_sweeps(sampler));
}

int sampler_tasks_done(const Sampler *sampler) {
  int done = 0;
  for (int task = 0; task < sampler_task_count(sampler); task++)
    done += sampler_task_is_done(sampler, task);
  return done;
}

const Guide *sampler_guide(const Sampler *sampler) {
  return sampler->guidance.is_used && sampler->stage >= STAGE_WARMUP ? &sampler->builder->guide
                                                                     : NULL;
}

static Stretch stretch_of(const Sampler *sampler, const Recorder *recorder) {
  bool sampling = sampler->stage == STAGE_SAMPLING;
  int64_t sweeps = stage_sweeps(sampler);
  return (Stretch){.target = sampler->target,
                   .kernel = warmup_kernel(&sampler->warmup),
                   .tuning = sampler->warmup.tuning,
                   .map = sampler->map,
                   .guide = sampler_guide(sampler),
                   .work = sampler->work,
                   .mode = sampler->search.starts[0].point.x,
                   .sweeps = sweeps,
                   .thin = sampling ? sampler->thin : (sweeps + TRACE_ROWS - 1) / TRACE_ROWS,
                   .recorder = sampling ? recorder : NULL};
}

PetscErrorCode sampler_work(Sampler *sampler, int task, const Pace *pace,
                            const Recorder *recorder) {
  if (sampler->stage < STAGE_WARMUP) return opening_work(sampler, task, pace);
  const Search *search = &sampler->search;
  Runner *runner = &sampler->warmup.runners[task];
  Stretch stretch = stretch_of(sampler, recorder);
  if (!runner->placed)
    PetscCall(runner_place(runner, &stretch, &search->starts[task % search->mode_count].point));
  return runner_advance(runner, &stretch, pace);
}

bool sampler_can_look_ahead(const Sampler *sampler) {
  bool can = sampler_guide(sampler) && !sampler_guide(sampler)->is_timid;
  for (int c = 0; c < sampler->settings->chains; c++)
    can = can && sampler->warmup.runners[c].placed;
  return can;
}

static PetscErrorCode keep_nothing(void *context, const Point *point) {
  (void)context, (void)point;
  return 0;
}

static bool count_sweep(void *outlay) {
  ((Outlay *)outlay)->sweeps++;
  return false;
}

PetscErrorCode sampler_look_ahead(Sampler *sampler, int chain, int depth, Outlay *outlay) {
  SCOPED_ARENA(scratch);
  Runner *runner = &sampler->warmup.runners[chain];
  Seer seer = seer_create(scratch, sampler->target, sampler_guide(sampler), depth);
  Recorder recorder = {keep_nothing, NULL};
  Stretch stretch = stretch_of(sampler, &recorder);
  Archive before = archive_saving(buffer_create(scratch));
  sampler_archive_task(sampler, chain, &before);
  stretch.target = &seer.target;
  outlay->sweeps = 0;
  PetscErrorCode code = runner_advance(runner, &stretch, &(Pace){count_sweep, outlay});

  outlay->is_needed = code == ERROR_FORESEEN;
  if (outlay->x) copy_doubles(outlay->x, seer.x, sampler->target->dimension);
  Archive again = archive_restoring(before.output->data, before.output->size);
  sampler_archive_task(sampler, chain, &again);
  return outlay->is_needed ? 0 : code;
}

// Draws a twelfth of a correlation time apart lose almost nothing. A walk pays for a full solve
// at each kept draw, which makes a quarter best: that loses 2% of the effective draws.
static int choose_thinning(const Sampler *sampler) {
  const SamplerSettings *settings = sampler->settings;
  if (settings->thin != AUTOMATIC) return settings->thin;
  if (sampler->warmup.is_guided || (sampler->search.mode_count > 1 && !sampler->warmup.mixed))
    return 1;
  double per_pass = settings->kernel->family == FAMILY_METROPOLIS ? sampler->target->dimension : 1;
  return (int)clamp(sampler->warmup.correlation_time / (sampler->walks ? 4 : 12),
                    sampler->walks ? 3 : 1, MOST_THINNING * per_pass);
}

const Point *sampler_find(const Sampler *sampler) {
  const Point *best = NULL;
  for (int c = 0; c < sampler->settings->chains && sampler->stage >= STAGE_WARMUP; c++) {
    const Logbook *logbook = &sampler->warmup.runners[c].logbook;
    if (logbook->has_find && (!best || logbook->find.f < best->f)) best = &logbook->find;
  }
  return best;
}

// The chains begin anew, so that their draws do not depend on how long they had run.
static void lift_chains(const Sampler *sampler, int epoch) {
  for (int c = 0; c < sampler->settings->chains; c++) {
    Runner *runner = &sampler->warmup.runners[c];
    logbook_clear(&runner->logbook);
    runner->placed = runner->chain.diverged = false;
    runner->chain.stream =
        stream_create(sampler->settings->seed, STREAM_CHAIN, c + epoch * sampler->settings->chains);
    runner->chain.cursor = 0;
    for (int i = 0; i < sampler->target->dimension; i++) runner->chain.order[i] = i;
  }
}

Record sampler_record(const Sampler *sampler) {
  Record total = {0};
  for (int c = 0; sampler_guide(sampler) && c < sampler->settings->chains; c++)
    record_merge(&total, &sampler->warmup.runners[c].record);
  return total;
}

const char *sampler_guide_fault(const Sampler *sampler) {
  Record record = sampler_record(sampler);
  return sampler->warmup.is_guided && sampler->stage == STAGE_SAMPLING ? record_fault(&record)
                                                                       : NULL;
}

bool sampler_drop_guide(Sampler *sampler) {
  const char *fault = sampler_guide_fault(sampler);
  if (!fault) return false;
  (void)snprintf(sampler->guidance.fault, sizeof sampler->guidance.fault, "%s", fault);
  lift_chains(sampler, MOST_REMAPS + 1);
  start_without_guide(sampler);
  return true;
}

bool sampler_remap(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  const Point *find = sampler_find(sampler);
  if (!find || sampler->remaps >= MOST_REMAPS) return false;
  Points leads = points_create(scratch, sampler->target->dimension);
  points_add(&leads, find->x, find->f);
  for (int part = 0; part < sampler->search.mode_count; part++)
    points_add(&leads, part_peak(sampler->map, part)->centre, part_peak(sampler->map, part)->f);
  lift_chains(sampler, ++sampler->remaps);
  opening_begin(sampler, &leads);
  return true;
}

void sampler_coverage(const Sampler *sampler, Coverage *coverage) {
  const Map *map = sampler->map;
  *coverage = (Coverage){
      .count = map->count, .sample_size = map->sample_size, .log_evidence = map->log_evidence};
  for (int c = 0; c < sampler->settings->chains; c++) {
    const Logbook *logbook = &sampler->warmup.runners[c].logbook;
    add_scaled(coverage->visits, 1, logbook->visits, logbook->bump_count);
    moments_merge(&coverage->bridge.proposals, &logbook->bridge.proposals);
    moments_merge(&coverage->bridge.draws, &logbook->bridge.draws);
    coverage->bridge.accepted += logbook->bridge.accepted;
  }
  for (int b = 0; b < map->count; b++) {
    coverage->part[b] = map->bumps[b].part;
    coverage->mass[b] = map->bumps[b].mass;
    coverage->visits[b] /= fmax(1, coverage->bridge.draws.count);
  }
}

bool sampler_best(const Sampler *sampler, Point *point, double *errors) {
  SCOPED_ARENA(scratch);
  size_t d = sampler->target->dimension;
  const Bump *bump = sampler->stage == STAGE_SURVEY ? survey_best(sampler->survey)
                     : sampler->map->count > 1      ? part_peak(sampler->map, 0)
                                                    : NULL;
  const Start *start = sampler->search.starts;
  if (!bump) {
    point_copy(point, &start->point, (int)d);
    copy_doubles(errors, start->scale, d);
    return isfinite(point->f);
  }
  double *covariance = NEW(scratch, double, d *d);
  bump_as_point(bump, sampler->target, point, errors);
  bump_covariance(bump, sampler->target, covariance);
  for (size_t i = 0; i < d; i++) errors[i] = sqrt(covariance[i * d + i]);
  return true;
}

PetscErrorCode sampler_next_stage(Sampler *sampler) {
  sampler->warmup.has_jumps = sampler->map->jumps > 0;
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
  if (sampler->stage == STAGE_GUIDE) {
    archive_bytes(archive, sample_at(&sampler->builder->batch, task),
                  sample_bytes(&sampler->builder->batch));
    return;
  }
  if (sampler->stage == STAGE_SURVEY) {
    probes_archive_one(&sampler->survey->probes, task, archive);
    return;
  }
  if (sampler->stage >= STAGE_WARMUP) {
    runner_archive(&sampler->warmup.runners[task], sampler->target->dimension, archive);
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
  archive_buffer(archive, sampler->leads.rows);
  builder_archive(sampler->builder, archive);
  sampler->warmup.is_guided = sampler->guidance.is_used && !sampler->builder->guide.is_timid;
}

// Returns whether there is more to archive. An old state without chains is simply begun again.
static bool archive_stage(Sampler *sampler, Archive *archive) {
  int mark = MARK + PRESENT_FORMAT;
  ARCHIVE(archive, mark);
  if (mark != MARK + PRESENT_FORMAT) sampler->guidance = (Guidance){0};
  if (mark > MARK) {
    archive->format = mark - MARK;
    ARCHIVE(archive, sampler->stage);
    ARCHIVE(archive, sampler->remaps);
    ARCHIVE(archive, sampler->effort);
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
    runner_archive(&sampler->warmup.runners[c], sampler->target->dimension, archive);
  if (sampler->stage == STAGE_SURVEY) {
    survey_archive(sampler->survey, archive);
    return;
  }
  if (archive_is_from(archive, 3)) map_archive(sampler->map, archive);
  search_archive(&sampler->search, archive);
  archive_count(archive, &sampler->job_count, SEARCH_STARTS);
  if (sampler->stage >= STAGE_WARMUP || sampler->stage == STAGE_GUIDE)
    warmup_archive(&sampler->warmup, archive);
  ARCHIVE(archive, sampler->walks);
  ARCHIVE(archive, sampler->thin);
  ARCHIVE(archive, sampler->draws);
  for (int task = 0; sampler->stage != STAGE_GUIDE && task < sampler_task_count(sampler); task++)
    sampler_archive_task(sampler, task, archive);
}
