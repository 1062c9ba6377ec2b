// One local search for a minimum of f: TAO's limited-memory BFGS on finite differences.
#pragma once

#include "solver/sampling/journal.h"

// Moves the point, whose f is finite, downhill. `scale` comes in as a guess of each coordinate's
// conditional standard deviation, and goes out measured near where the search ended.
PetscErrorCode descend(Journal *journal, Point *point, double *scale);
