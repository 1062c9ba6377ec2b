// The second half of the survey: fits components to the minima, follows valleys, and fills gaps.
#pragma once

#include "solver/sampling/modes/survey_state.h"

// Moves a search on from one goal to the next, and adds its component to the mixture at the end.
void mixture_building_update(Survey *survey, LocalSearch *search);

void mixture_building_plan_draws(Survey *survey);
void mixture_building_digest_draws(Survey *survey);

// Begins the next round, if one is due.
bool mixture_building_go_on(Survey *survey);
