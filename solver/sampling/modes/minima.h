// The first half of the survey: screening, descents and scans, until they find no new minimum.
#pragma once

#include "solver/sampling/modes/survey_state.h"

void minima_plan_screening(Survey *survey);
void minima_digest_screening(Survey *survey);

// Takes in a descent's latest move. Ends it if it has come to rest, has entered a known minimum's
// basin, or is too slow to matter.
void minima_update(Survey *survey, LocalSearch *search);

// The minimum with the lowest f, or NULL.
const Minimum *minima_best(const Survey *survey);

// Whether a minimum may hold enough mass to count, by this margin in its logarithm.
bool minimum_matters(const Survey *survey, const Minimum *minimum, double margin);

// Begins the next round of the search, if one is due.
bool minima_go_on(Survey *survey);
