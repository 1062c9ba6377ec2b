// The measure `maximum`: a formula's largest value over the domain or a boundary.
#pragma once

#include "solver/pde/system.h"

typedef struct Maximum Maximum;

Maximum *maximum_create(Arena *arena, System *system, const Global *global);

// From the states that the system loaded last, on every rank. A fault is noted there and clears
// *ok.
PetscErrorCode maximum_read(const Maximum *maximum, double t, double *value, bool *ok);
