#include "solver/sampling/passes.h"

#include "solver/base/numbers.h"
#include "solver/sampling/survey/minima.h"
#include "solver/sampling/survey/parts.h"
#include "solver/sampling/survey/survey.h"

enum { MOST_LEADS = 24 };

Target *passes_target(const Sampler *sampler) {
  static const Source sources[] = {SOURCE_FULL, SOURCE_COARSE, SOURCE_AMENDED, SOURCE_FULL};
  if (!sampler->builder) return sampler->target;
  standin_use(sampler->builder->standin, sources[sampler->guidance.pass]);
  return &sampler->builder->standin->target;
}

void passes_begin(Sampler *sampler, Pass pass, const Points *leads) {
  static const Remit remits[] = {SURVEY_WHOLE, SURVEY_FINDS, SURVEY_MAPS, SURVEY_MAPS};
  sampler->stage = STAGE_SURVEY;
  sampler->guidance.pass = pass;
  if (pass == PASS_FULL) sampler->guidance.coarse_effort = (Effort){0};
  passes_target(sampler);
  survey_begin(sampler->survey, remits[pass],
               stream_create(sampler->settings->seed, STREAM_SURVEY, sampler->remaps), leads);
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
  buffer_clear(sampler->leads.rows);
  for (const Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
    if (minimum_matters(survey, m, margin_of(sampler)))
      points_add(&sampler->leads, m->bump.centre, m->bump.f);
  points_sort(&sampler->leads);
  sampler->guidance.coarse_effort = survey->effort;
  sampler->guidance.coarse_lowest = survey->lowest.f;
  if (!best || survey->effort.improper || survey->effort.cut_short ||
      points_count(&sampler->leads) > MOST_LEADS) {
    passes_begin(sampler, PASS_FULL, NULL);
  } else if (points_count(&sampler->leads) > 1 || !builder_takes_differences(sampler->builder)) {
    passes_begin(sampler, PASS_CONFIRMING, &sampler->leads);
  } else {
    Point mode = {NEW(scratch, double, d), 0};
    double *covariance = NEW(scratch, double, d *d);
    bump_as_point(&best->bump, sampler->target, &mode, NEW(scratch, double, d));
    bump_covariance(&best->bump, sampler->target, covariance);
    sampler->stage = STAGE_GUIDE;
    PetscCall(builder_amend(sampler->builder, mode.x, covariance));
  }
  return 0;
}

// The best minimum must be about as low as the coarse model's was, and near one of its minima.
static bool is_borne_out(const Sampler *sampler) {
  const Minimum *best = minima_best(sampler->survey);
  if (!best || fabs(best->bump.f - sampler->guidance.coarse_lowest) > margin_of(sampler))
    return false;
  for (int k = 0; k < points_count(&sampler->leads); k++) {
    double farthest = 0;
    for (int i = 0; i < sampler->target->dimension; i++)
      farthest = fmax(farthest, fabs(points_at(&sampler->leads, k).x[i] - best->bump.centre[i]));
    if (farthest < 1) return true;
  }
  return false;
}

PetscErrorCode passes_go_on(Sampler *sampler, bool *goes_on) {
  Pass pass = sampler->guidance.pass;
  *goes_on = true;
  if (sampler->stage == STAGE_GUIDE)
    passes_begin(sampler, sampler->builder->step == BUILD_FAILED ? PASS_CONFIRMING : PASS_AMENDED,
                 &sampler->leads);
  else if (pass == PASS_COARSE)
    return follow_coarse(sampler);
  else if (pass != PASS_FULL && !is_borne_out(sampler))
    passes_begin(sampler, PASS_FULL, &sampler->leads);
  else
    *goes_on = false;
  return 0;
}
