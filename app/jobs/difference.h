// Whether a stored run is still that of its job.
#pragma once

#include "models/problem/problem.h"

// What differs between two loaded problems besides their goals and caps, in words; or NULL.
const char *problem_difference(Arena *arena, const Problem *stored, const Problem *current);
