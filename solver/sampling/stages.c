// Enters and advances each stage. Nothing else sets the sampler's stage.
#include "solver/sampling/stages.h"

#include "solver/base/numbers.h"
#include "solver/sampling/chains.h"
#include "solver/sampling/defaults/survey.h"
#include "solver/sampling/mixture/separate_modes.h"
#include "solver/sampling/modes/minima.h"
#include "solver/sampling/requests.h"
#include "solver/sampling/strategy.h"
#include "solver/sampling/target/hessian.h"

static const Stage STAGES[STAGE_COUNT];

// Entering a stage.

static void enter_survey(Sampler *sampler, Pass pass, const PointList *candidates) {
  sampler->stage = &STAGES[STAGE_SURVEY];
  sampler->passes.pass = pass;
  optima_clear(&sampler->optima);
  requests_model(sampler, pass_fidelity(pass));
  batch_reset(sampler->batch, true, pass_fidelity(pass));
  survey_begin(sampler->survey, pass_scope(pass),
               stream_create(sampler->settings->seed, STREAM_SURVEY, sampler->restarts),
               candidates);
}

static PetscErrorCode enter_correction(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  size_t d = sampler->target->dimension;
  const Component *best = &minima_best(sampler->survey)->component;
  Optimum mode = optimum_create(scratch, (int)d);
  double *covariance = NEW(scratch, double, d *d);
  component_as_point(best, sampler->target, &mode.point, mode.scale);
  component_covariance(best, sampler->target, covariance);
  sampler->stage = &STAGES[STAGE_CORRECTION];
  return builder_correct(sampler->builder, mode.point.x, covariance);
}

static void enter_comparison(Sampler *sampler) {
  sampler->stage = &STAGES[STAGE_COMPARISON];
  comparison_plan(&sampler->optima, sampler->batch);
}

static Stencil stencil_at_mode(const Sampler *sampler) {
  const Optimum *mode = sampler->optima.items;
  return (Stencil){.centre = mode->point, .lengths = mode->scale, .is_two_sided = true};
}

static void enter_hessian(Sampler *sampler) {
  Stencil stencil = stencil_at_mode(sampler);
  sampler->stage = &STAGES[STAGE_HESSIAN];
  batch_reset(sampler->batch, false, FIDELITY_FULL);
  hessian_plan(&stencil, sampler->target, sampler->batch);
}

static void enter_sampling_if_due(Sampler *sampler) {
  if (sampler->warmup.phase != WARMUP_DONE) return;
  sampler->stage = &STAGES[STAGE_SAMPLING];
  sampler->thin = chains_choose_thinning(sampler);
}

static void enter_warmup(Sampler *sampler) {
  sampler->stage = &STAGES[STAGE_WARMUP];
  sampler->draws = 0;
  batch_clear(sampler->batch);
  chains_inform_warmup(sampler);
  warmup_begin(&sampler->warmup);
  enter_sampling_if_due(sampler);
}

// Chains without a surrogate need a mixture that was fitted to the full model.
static void go_on_without_surrogate(Sampler *sampler) {
  sampler->uses_surrogate = false;
  if (sampler->passes.pass == PASS_CORRECTED)
    enter_survey(sampler, PASS_CONFIRMING, &sampler->passes.candidates);
  else
    enter_warmup(sampler);
}

// `covariance` is that of the Laplace approximation at the best mode; NULL if it is not needed.
// With several modes, a surrogate of one does not pay.
static PetscErrorCode go_on_from_modes(Sampler *sampler, double *covariance) {
  bool builds = sampler->builder && !sampler->has_given_up_surrogate &&
                (sampler->optima.mode_count == 1 || sampler->builder->is_required);
  if (builds) {
    sampler->stage = &STAGES[STAGE_SURROGATE];
    PetscCall(builder_begin(
        sampler->builder, pass_fidelity(sampler->passes.pass), sampler->optima.items->point.x,
        covariance, stream_create(sampler->settings->seed, STREAM_SURROGATE, sampler->restarts)));
  }
  PetscCall(chains_choose_basis(sampler, covariance));
  if (!builds) go_on_without_surrogate(sampler);
  return 0;
}

void stages_begin(Sampler *sampler) {
  if (sampler->search) {
    sampler->stage = &STAGES[STAGE_SEARCH];
    optima_clear(&sampler->optima);
    search_begin(sampler->search, sampler->settings->seed);
    return;
  }
  bool is_coarse = sampler->builder && sampler->target->coarse_accuracy > 0 &&
                   sampler->settings->survey == AUTOMATIC;
  enter_survey(sampler, is_coarse ? PASS_COARSE : PASS_FULL, NULL);
}

// Advancing a stage whose tasks are done.

// The best guess then stands for the points that failed.
static void conclude_empty_survey(Sampler *sampler) {
  sampler->target->type->guess(sampler->target, NULL, sampler->optima.items->point.x);
  sampler->optima.count = 1;
  enter_comparison(sampler);
}

static PetscErrorCode conclude_survey(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  const Target *target = sampler->target;
  Mixture *mixture = sampler->mixture;
  sampler->summary = passes_summary(&sampler->passes, sampler->survey);
  if (mixture->count < 2) {
    conclude_empty_survey(sampler);
    return 0;
  }
  mixture_number_modes(mixture);
  sampler->summary.has_valley &= mixture_runs_along_valley(mixture);
  optima_from_mixture(&sampler->optima, mixture, target);
  mixture->proposals =
      strategy_proposals(sampler->settings, mixture->efficiency,
                         sampler->optima.mode_count > 1 || sampler->summary.has_valley);
  if (!strategy_whitens(sampler->settings, target)) return go_on_from_modes(sampler, NULL);
  double *covariance = NEW(scratch, double, (size_t)target->dimension * target->dimension);
  component_covariance(mode_peak(mixture, 0), target, covariance);
  return go_on_from_modes(sampler, covariance);
}

static PetscErrorCode advance_survey(Sampler *sampler) {
  Passes *passes = &sampler->passes;
  requests_model(sampler, pass_fidelity(passes->pass));
  PetscCall(survey_advance(sampler->survey));
  if (sampler->survey->round != ROUND_DONE) return 0;
  if (passes->pass == PASS_COARSE) {
    Pass next =
        passes_after_coarse(passes, sampler->survey, builder_takes_differences(sampler->builder));
    if (next == PASS_CORRECTED) return enter_correction(sampler);
    enter_survey(sampler, next, next == PASS_FULL ? NULL : &passes->candidates);
    return 0;
  }
  if (passes->pass == PASS_FULL || passes_agree(passes, sampler->survey))
    return conclude_survey(sampler);
  enter_survey(sampler, PASS_FULL, &passes->candidates);
  return 0;
}

static PetscErrorCode advance_correction(Sampler *sampler) {
  PetscCall(builder_advance(sampler->builder));
  enter_survey(sampler, sampler->builder->step == BUILD_FAILED ? PASS_CONFIRMING : PASS_CORRECTED,
               &sampler->passes.candidates);
  return 0;
}

static PetscErrorCode advance_search(Sampler *sampler) {
  Search *search = sampler->search;
  search_advance(search);
  if (sampler->batch->count) return 0;
  for (int k = 0; k < search->count; k++)
    optima_add(&sampler->optima, &search->starts[k].lbfgs.best);
  enter_comparison(sampler);
  return 0;
}

static PetscErrorCode advance_comparison(Sampler *sampler) {
  comparison_digest(&sampler->optima, sampler->batch);
  if (!strategy_whitens(sampler->settings, sampler->target)) return go_on_from_modes(sampler, NULL);
  enter_hessian(sampler);
  return 0;
}

static PetscErrorCode advance_hessian(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  int d = sampler->target->dimension;
  double *matrix = NEW(scratch, double, (size_t)d *d);
  Stencil stencil = stencil_at_mode(sampler);
  hessian_digest(&stencil, sampler->target, sampler->batch, 0, NULL, matrix);
  PetscCall(hessian_to_covariance(d, stencil.lengths, matrix));
  return go_on_from_modes(sampler, matrix);
}

static PetscErrorCode advance_surrogate(Sampler *sampler) {
  Builder *builder = sampler->builder;
  PetscCall(builder_advance(builder));
  if (builder->step == BUILD_DONE) {
    sampler->uses_surrogate = true;
    chains_start_on_surrogate(sampler);
    enter_warmup(sampler);
  } else if (builder->step == BUILD_FAILED) {
    sampler->has_given_up_surrogate = true;
    go_on_without_surrogate(sampler);
  }
  return 0;
}

static PetscErrorCode advance_warmup(Sampler *sampler) {
  PetscCall(warmup_end_window(&sampler->warmup, sampler->optima.mode_count > 1));
  enter_sampling_if_due(sampler);
  return 0;
}

static PetscErrorCode leave_to_caller(Sampler *sampler) {
  (void)sampler;
  return 0;
}

// Going back.

bool stages_survey_again(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  const Point *missed = chains_missed_point(sampler);
  if (!missed || sampler->restarts >= SURVEY_MOST_RESTARTS) return false;
  PointList candidates = points_create(scratch, sampler->target->dimension);
  points_add(&candidates, missed->x, missed->f);
  for (int mode = 0; mode < sampler->optima.mode_count; mode++) {
    const Component *peak = mode_peak(sampler->mixture, mode);
    points_add(&candidates, peak->centre, peak->f);
  }
  chains_reset(sampler, ++sampler->restarts);
  sampler->draws = 0;
  sampler->uses_surrogate = false;
  enter_survey(sampler, PASS_FULL, &candidates);
  return true;
}

bool stages_give_up_surrogate(Sampler *sampler) {
  SurrogateFault fault = chains_surrogate_fault(sampler);
  if (!fault) return false;
  sampler->surrogate_fault = fault;
  sampler->has_given_up_surrogate = true;
  chains_reset(sampler, SURVEY_MOST_RESTARTS + 1);
  go_on_without_surrogate(sampler);
  return true;
}

// What a stage stores. Chains that wait for their stage go on with their random streams.

static void archive_survey(Sampler *sampler, Archive *archive) {
  archive->overrun |= !sampler->survey;
  if (archive->is_message || archive->overrun) return;
  chains_archive(sampler, archive);
  survey_archive(sampler->survey, archive);
}

static void archive_search(Sampler *sampler, Archive *archive) {
  archive->overrun |= !sampler->search;
  if (!archive->is_message && !archive->overrun) search_archive(sampler->search, archive);
}

static void archive_modes(Sampler *sampler, Archive *archive) {
  mixture_archive(sampler->mixture, archive);
  optima_archive(&sampler->optima, archive);
}

static void archive_chains(Sampler *sampler, Archive *archive) {
  archive_modes(sampler, archive);
  warmup_archive(&sampler->warmup, archive);
  ARCHIVE(archive, sampler->sweeps_locally);
  ARCHIVE(archive, sampler->thin);
  ARCHIVE(archive, sampler->draws);
  chains_archive(sampler, archive);
  if (!archive->overrun) chains_inform_warmup(sampler);
}

static void archive_building(Sampler *sampler, Archive *archive) {
  archive->overrun |= !sampler->builder;
  if (!archive->is_message && !archive->overrun) archive_chains(sampler, archive);
}

// What a stage is doing.

static const char *describe_survey(Arena *arena, const Sampler *sampler) {
  return arena_format(arena, "%d descents, %d mixture components",
                      sampler->survey->summary.descents, PetscMax(0, sampler->mixture->count - 1));
}

static const char *describe_search(Arena *arena, const Sampler *sampler) {
  return arena_format(arena, "%d of %d starts done", search_starts_done(sampler->search),
                      sampler->search->count);
}

static const char *describe_warmup(Arena *arena, const Sampler *sampler) {
  return arena_format(arena, "sweep %" PRId64,
                      sampler->warmup.swept + sampler->warmup.runs[0].sweeps);
}

static const Stage STAGES[STAGE_COUNT] = {
    [STAGE_SURVEY] = {"survey", "surveying", &request_tasks, advance_survey, archive_survey,
                      describe_survey},
    [STAGE_CORRECTION] = {"correction", "correcting the coarse model", &request_tasks,
                          advance_correction, archive_building, NULL},
    [STAGE_SEARCH] = {"search", "finding the mode", &request_tasks, advance_search, archive_search,
                      describe_search},
    [STAGE_COMPARISON] = {"comparison", "comparing the modes", &request_tasks, advance_comparison,
                          archive_modes, NULL},
    [STAGE_HESSIAN] = {"hessian", "measuring the curvature at the mode", &request_tasks,
                       advance_hessian, archive_modes, NULL},
    [STAGE_SURROGATE] = {"surrogate", "building a surrogate", &request_tasks, advance_surrogate,
                         archive_building, NULL},
    [STAGE_WARMUP] = {"warmup", "tuning", &warmup_tasks, advance_warmup, archive_chains,
                      describe_warmup},
    [STAGE_SAMPLING] = {"sampling", "sampling", &sampling_tasks, leave_to_caller, archive_chains,
                        NULL}};

bool stages_is_at(const Sampler *sampler, StageNumber number) {
  return sampler->stage == &STAGES[number];
}

void stages_archive(Sampler *sampler, Archive *archive) {
  SCOPED_ARENA(scratch);
  Buffer *name = buffer_create(scratch);
  buffer_text(name, sampler->stage->name);
  archive_buffer(archive, name);
  const Stage *stage = STAGES;
  while (stage < STAGES + STAGE_COUNT && strcmp(stage->name, name->data) != 0) stage++;
  archive->overrun |= stage == STAGES + STAGE_COUNT;
  if (archive->overrun) return;
  sampler->stage = stage;
  batch_archive(sampler->batch, archive);
  stage->archive(sampler, archive);
}

void stages_restore(Sampler *sampler, StageNumber number) {
  sampler->stage = &STAGES[number];
  if (number == STAGE_COMPARISON) enter_comparison(sampler);
  if (number == STAGE_HESSIAN) enter_hessian(sampler);
}
