// Solves steady, linear equations that have no lumped states.
#pragma once

#include "solver/pde/system.h"

typedef struct SteadyLinear SteadyLinear;

SteadyLinear *steady_linear_create(Arena *arena, System *system, LinearSolver *linear,
                                   bool is_direct);

// Improves the first guess in u to the solution under the forcing at t, or clears *ok.
PetscErrorCode steady_linear_solve(SteadyLinear *steady, double t, double *u, bool *ok);
