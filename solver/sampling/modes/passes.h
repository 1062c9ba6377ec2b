// Which model each pass of the survey looks at. Where there is a coarse model, the first pass finds
// its minima, and the second starts from those. The full model has the last word: where it does not
// confirm the coarse one, it is surveyed as if there were no other.
#pragma once

#include "solver/sampling/modes/survey_state.h"

// The numbers are stored.
typedef enum {
  PASS_FULL,      // the whole survey, on the full model
  PASS_COARSE,    // finds the coarse model's minima
  PASS_CORRECTED, // goes on from its one minimum, on the corrected coarse model
  PASS_CONFIRMING // goes on from its minima, on the full model
} Pass;

typedef struct {
  Pass pass;
  // What the coarse pass found.
  SurveySummary coarse_summary;
  double coarse_lowest;
  PointList candidates; // in scores
} Passes;

Fidelity pass_fidelity(Pass pass);
SurveyScope pass_scope(Pass pass);

// Notes the coarse pass's findings, and returns the pass that should follow.
Pass passes_after_coarse(Passes *passes, const Survey *survey, bool may_correct);

// After a later pass: whether its best minimum is about as low as the coarse model's, and near one
// of its minima.
bool passes_agree(const Passes *passes, const Survey *survey);

// Of the latest pass and the coarse one together.
SurveySummary passes_summary(const Passes *passes, const Survey *survey);
