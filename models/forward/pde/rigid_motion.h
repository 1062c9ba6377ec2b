// Whether a solid or a fluid is held against every rigid motion.
#pragma once

#include "solver/fem/equation.h"

// How the vector whose first component is this state could move without any strain, in words; or
// NULL.
const char *free_rigid_motion(Arena *arena, const Physics *physics, int first);
