// One local search for a minimum of f: TAO's limited-memory BFGS on finite differences.
#pragma once

#include "solver/sampling/modes/optimum.h"

// Moves the start, whose f is finite, downhill. Its scale comes in as a guess of each coordinate's
// conditional standard deviation, and goes out measured near where it ended.
PetscErrorCode descend(Journal *journal, Optimum *start);
