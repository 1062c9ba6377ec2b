#include "solver/sampling/passes.h"

#include "solver/base/numbers.h"
#include "solver/sampling/mixture/separate_modes.h"
#include "solver/sampling/modes/minima.h"
#include "solver/sampling/modes/survey.h"

enum { MOST_CANDIDATES = 24 };

Target *passes_target(const Sampler *sampler) {
  static const Fidelity sources[] = {FIDELITY_FULL, FIDELITY_COARSE, FIDELITY_CORRECTED,
                                     FIDELITY_FULL};
  if (!sampler->builder) return sampler->target;
  corrected_model_use(sampler->builder->corrected, sources[sampler->guidance.pass]);
  return &sampler->builder->corrected->target;
}

void passes_begin(Sampler *sampler, Pass pass, const PointList *candidates) {
  static const SurveyScope scopes[] = {SURVEY_WHOLE, SURVEY_MINIMA_ONLY, SURVEY_FROM_CANDIDATES,
                                       SURVEY_FROM_CANDIDATES};
  sampler->stage = STAGE_SURVEY;
  sampler->guidance.pass = pass;
  if (pass == PASS_FULL) sampler->guidance.coarse_summary = (SurveySummary){0};
  passes_target(sampler);
  survey_begin(sampler->survey, scopes[pass],
               stream_create(sampler->settings->seed, STREAM_SURVEY, sampler->restarts),
               candidates);
}

// The coarse model's error can reorder the minima, so the margin is wide.
static double margin_of(const Sampler *sampler) {
  return 20 + 0.1 * sampler->target->output_count;
}

static PetscErrorCode follow_coarse(Sampler *sampler) {
  SCOPED_ARENA(scratch);
  const Survey *survey = sampler->survey;
  const Minimum *best = minima_best(survey);
  size_t d = sampler->target->dimension;
  buffer_clear(sampler->candidates.rows);
  for (const Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
    if (minimum_matters(survey, m, margin_of(sampler)))
      points_add(&sampler->candidates, m->component.centre, m->component.f);
  points_sort(&sampler->candidates);
  sampler->guidance.coarse_summary = survey->summary;
  sampler->guidance.coarse_lowest = survey->lowest.f;
  if (!best || survey->summary.improper || survey->summary.cut_short ||
      points_count(&sampler->candidates) > MOST_CANDIDATES) {
    passes_begin(sampler, PASS_FULL, NULL);
  } else if (points_count(&sampler->candidates) > 1 ||
             !builder_takes_differences(sampler->builder)) {
    passes_begin(sampler, PASS_CONFIRMING, &sampler->candidates);
  } else {
    Point mode = {NEW(scratch, double, d), 0};
    double *covariance = NEW(scratch, double, d *d);
    component_as_point(&best->component, sampler->target, &mode, NEW(scratch, double, d));
    component_covariance(&best->component, sampler->target, covariance);
    sampler->stage = STAGE_SURROGATE;
    PetscCall(builder_correct(sampler->builder, mode.x, covariance));
  }
  return 0;
}

// The best minimum must be about as low as the coarse model's was, and near one of its minima.
static bool is_borne_out(const Sampler *sampler) {
  const Minimum *best = minima_best(sampler->survey);
  if (!best || fabs(best->component.f - sampler->guidance.coarse_lowest) > margin_of(sampler))
    return false;
  for (int k = 0; k < points_count(&sampler->candidates); k++) {
    double farthest = 0;
    for (int i = 0; i < sampler->target->dimension; i++)
      farthest =
          fmax(farthest, fabs(points_at(&sampler->candidates, k).x[i] - best->component.centre[i]));
    if (farthest < 1) return true;
  }
  return false;
}

PetscErrorCode passes_go_on(Sampler *sampler, bool *goes_on) {
  Pass pass = sampler->guidance.pass;
  *goes_on = true;
  if (sampler->stage == STAGE_SURROGATE)
    passes_begin(sampler, sampler->builder->step == BUILD_FAILED ? PASS_CONFIRMING : PASS_CORRECTED,
                 &sampler->candidates);
  else if (pass == PASS_COARSE)
    return follow_coarse(sampler);
  else if (pass != PASS_FULL && !is_borne_out(sampler))
    passes_begin(sampler, PASS_FULL, &sampler->candidates);
  else
    *goes_on = false;
  return 0;
}
