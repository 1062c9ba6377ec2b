// The survey: finds the posterior's modes, and fits a mixture to it, before the chains start.
// docs/method.md gives the steps.
//
// It asks for batches of points, and decides only when a batch is whole. So its course depends on
// neither the ranks nor the pauses.
#pragma once

#include "solver/sampling/modes/survey_state.h"

// Whether a survey of this target is affordable at all.
bool survey_is_possible(const Target *target);

// `solves` is how many to spend, or 0 to spend what the problem calls for. The survey fills the
// mixture.
Survey *survey_create(Arena *arena, Target *target, Batch *batch, Mixture *mixture, int solves);

// Starts afresh, with descents from these points too. The first batch is then planned.
void survey_begin(Survey *survey, SurveyScope scope, Stream stream, const PointList *candidates);

// Takes in the finished batch, and plans the next or sets the round to ROUND_DONE. The mixture then
// has no components if no point could be solved.
PetscErrorCode survey_advance(Survey *survey);

// The lowest point so far, with rough axes; NULL before the first are known.
const Component *survey_best(const Survey *survey);

void survey_archive(Survey *survey, Archive *archive);
