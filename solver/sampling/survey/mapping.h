// The second half of the survey: covers the minima with bumps, follows valleys, and fills gaps.
#pragma once

#include "solver/sampling/survey/state.h"

// Moves a walker on from one errand to the next, and adds its bump to the map at the end.
void mapping_watch(Survey *survey, Walker *walker);

void mapping_plan_draws(Survey *survey);
void mapping_digest_draws(Survey *survey);

// Begins the next round, if one is due.
bool mapping_go_on(Survey *survey);
