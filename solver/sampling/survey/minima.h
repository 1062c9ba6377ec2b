// The first half of the survey: scouts, descents and scans, until they stop finding anything new.
#pragma once

#include "solver/sampling/survey/state.h"

void minima_plan_scouts(Survey *survey);
void minima_digest_scouts(Survey *survey);

// Takes in a descent's latest move. Ends its errand if it has come to rest, come into a known
// minimum's bowl, or lost all hope.
void minima_watch(Survey *survey, Walker *walker);

// The minimum with the lowest f, or NULL.
const Minimum *minima_best(const Survey *survey);

// Whether a minimum may hold enough mass to count, by this margin in its logarithm.
bool minimum_matters(const Survey *survey, const Minimum *minimum, double margin);

// Begins the next round of the search, if one is due.
bool minima_go_on(Survey *survey);
