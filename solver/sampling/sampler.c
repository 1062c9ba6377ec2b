// Creates a sampler, and passes its caller's requests to the present stage.
#include "solver/sampling/sampler.h"

#include "solver/base/numbers.h"
#include "solver/sampling/chains.h"
#include "solver/sampling/stages.h"
#include "solver/sampling/strategy.h"
#include "solver/sampling/surrogate/prefetch.h"

static Warmup create_warmup(Arena *arena, const SamplerSettings *settings, const Target *target) {
  int d = target->dimension;
  bool dense = strategy_whitens(settings, target);
  Warmup warmup = {.settings = settings,
                   .target = target,
                   .tuning = tuning_create(arena, dense ? BASIS_WHITENED : BASIS_SCALED, d),
                   .runs = NEW(arena, ChainRun, settings->chains),
                   .adaptation = adaptation_create(arena, d)};
  for (int c = 0; c < settings->chains; c++)
    warmup.runs[c] = chain_run_create(arena, d, dense ? d : PetscMin(d, MOST_TRACED),
                                      stream_create(settings->seed, STREAM_CHAIN, c));
  return warmup;
}

Sampler *sampler_create(Arena *arena, const SamplerSettings *settings, Target *target) {
  int d = target->dimension;
  Sampler *sampler = NEW(arena, Sampler, 1);
  *sampler = (Sampler){.settings = settings,
                       .target = target,
                       .batch = batch_create(arena, target),
                       .passes.candidates = points_create(arena, d),
                       .optima = optima_create(arena, d),
                       .mixture = mixture_create(arena, d),
                       .warmup = create_warmup(arena, settings, target),
                       .thin = 1,
                       .work = NEW(arena, double, (size_t)KERNEL_WORK_VECTORS *d)};
  sampler->batch->sweeps_locally = strategy_may_sweep_locally(settings, target);
  if (strategy_whitens(settings, target) && !surrogate_obstacle(settings, target))
    sampler->builder =
        builder_create(arena, target, sampler->batch, settings->surrogate == SURROGATE_ALWAYS);
  if (strategy_surveys(settings, target))
    sampler->survey =
        survey_create(arena, sampler->builder ? &sampler->builder->corrected->target : target,
                      sampler->batch, sampler->mixture, PetscMax(0, settings->survey));
  else
    sampler->search = search_create(arena, target, sampler->batch);
  stages_begin(sampler);
  return sampler;
}

double sampler_chain_bytes(int dimension) {
  const double vectors = 7.5; // in a Chain and a ChainRun, of which one holds integers
  return sizeof(double) * (vectors * dimension + TRACE_ROWS * fmin(dimension, MOST_TRACED));
}

bool sampler_runs_chains(const Sampler *sampler) {
  return sampler->stage->tasks->are_chains;
}

bool sampler_keeps_draws(const Sampler *sampler) {
  return sampler->stage->tasks->keep_draws;
}

int sampler_task_count(const Sampler *sampler) {
  return sampler->stage->tasks->count(sampler);
}

bool sampler_task_is_done(const Sampler *sampler, int task) {
  return sampler->stage->tasks->is_done(sampler, task);
}

bool sampler_tasks_are_done(const Sampler *sampler) {
  for (int task = 0; task < sampler_task_count(sampler); task++)
    if (!sampler_task_is_done(sampler, task)) return false;
  return true;
}

PetscErrorCode sampler_work(Sampler *sampler, int task, const Deadline *deadline,
                            const Recorder *recorder) {
  return sampler->stage->tasks->work(sampler, task, deadline, recorder);
}

void sampler_archive_task(Sampler *sampler, int task, Archive *archive) {
  sampler->stage->tasks->archive(sampler, task, archive);
}

PetscErrorCode sampler_advance(Sampler *sampler) {
  return sampler->stage->advance(sampler);
}

int sampler_draws_wanted(const Sampler *sampler) {
  return sampler->draws;
}

void sampler_want_draws(Sampler *sampler, int draws) {
  sampler->draws = draws;
}

int sampler_chain_draws(const Sampler *sampler, int chain) {
  if (!sampler_keeps_draws(sampler)) return 0;
  const ChainRun *run = &sampler->warmup.runs[chain];
  // A chain that diverged on finishing a sweep has counted the sweep, but kept no draw.
  bool unkept = run->chain.diverged && !isfinite(run->chain.point.f);
  return (int)((run->sweeps - unkept) / sampler->thin);
}

const char *sampler_start_over(Arena *arena, Sampler *sampler) {
  if (stages_survey_again(sampler))
    return "A chain found a much better point than the survey had. Surveying again from there.";
  if (!stages_give_up_surrogate(sampler)) return NULL;
  return arena_format(arena, "The surrogate is given up, since %s. Sampling again without it.",
                      surrogate_fault_text(sampler->surrogate_fault));
}

bool sampler_can_prefetch(const Sampler *sampler) {
  const Surrogate *surrogate = chains_surrogate(sampler);
  bool can = surrogate && !surrogate->is_auxiliary;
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
  Predictor predictor =
      predictor_create(scratch, sampler->target, chains_surrogate(sampler), depth);
  Recorder recorder = {keep_nothing, NULL};
  Segment segment = chains_segment(sampler, &recorder);
  Archive before = archive_saving(buffer_create(scratch));
  sampler_archive_task(sampler, chain, &before);
  segment.target = &predictor.target;
  prefetch->sweeps = 0;
  PetscErrorCode code =
      chain_run_advance(&sampler->warmup.runs[chain], &segment, &(Deadline){count_sweep, prefetch});
  prefetch->is_needed = code == ERROR_PREDICTED;
  if (prefetch->x) copy_doubles(prefetch->x, predictor.x, sampler->target->dimension);
  Archive again = archive_restoring(before.output->data, before.output->size);
  sampler_archive_task(sampler, chain, &again);
  return prefetch->is_needed ? 0 : code;
}
