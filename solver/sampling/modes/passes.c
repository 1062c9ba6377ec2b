// Compares the survey's passes over the coarse model and the full one.
#include "solver/sampling/modes/passes.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/survey.h"
#include "solver/sampling/modes/minima.h"

Fidelity pass_fidelity(Pass pass) {
  if (pass == PASS_COARSE) return FIDELITY_COARSE;
  return pass == PASS_CORRECTED ? FIDELITY_CORRECTED : FIDELITY_FULL;
}

SurveyScope pass_scope(Pass pass) {
  if (pass == PASS_FULL) return SURVEY_WHOLE;
  return pass == PASS_COARSE ? SURVEY_MINIMA_ONLY : SURVEY_FROM_CANDIDATES;
}

static double margin_of(const Survey *survey) {
  return COARSE_MARGIN + COARSE_MARGIN_PER_OUTPUT * survey->target->output_count;
}

Pass passes_after_coarse(Passes *passes, const Survey *survey, bool may_correct) {
  buffer_clear(passes->candidates.rows);
  for (const Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
    if (minimum_matters(survey, m, margin_of(survey)))
      points_add(&passes->candidates, m->component.centre, m->component.f);
  points_sort(&passes->candidates);
  passes->coarse_summary = survey->summary;
  passes->coarse_lowest = survey->lowest.f;
  int count = points_count(&passes->candidates);
  if (!minima_best(survey) || survey->summary.improper || survey->summary.cut_short ||
      count > COARSE_MOST_MINIMA)
    return PASS_FULL;
  return count > 1 || !may_correct ? PASS_CONFIRMING : PASS_CORRECTED;
}

bool passes_agree(const Passes *passes, const Survey *survey) {
  const Minimum *best = minima_best(survey);
  if (!best || fabs(best->component.f - passes->coarse_lowest) > margin_of(survey)) return false;
  for (int k = 0; k < points_count(&passes->candidates); k++) {
    const double *coarse = points_at(&passes->candidates, k).x;
    double farthest = 0;
    for (int i = 0; i < survey->target->dimension; i++)
      farthest = fmax(farthest, fabs(coarse[i] - best->component.centre[i]));
    if (farthest < COARSE_AGREEMENT) return true;
  }
  return false;
}

SurveySummary passes_summary(const Passes *passes, const Survey *survey) {
  SurveySummary summary = survey->summary;
  if (passes->pass == PASS_FULL) return summary;
  summary.screened += passes->coarse_summary.screened;
  summary.descents += passes->coarse_summary.descents;
  summary.scans += passes->coarse_summary.scans;
  summary.minima = PetscMax(summary.minima, passes->coarse_summary.minima);
  return summary;
}
