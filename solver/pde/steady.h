// Solves the steady equations: by one linear solve if they are linear, else by SNES.
#pragma once

#include "solver/pde/system.h"

typedef struct Steady Steady;

PetscErrorCode steady_create(Arena *arena, System *system, SparseSolver *linear, Steady **steady);

// Improves the first guess in u to the solution, or sets *failure.
PetscErrorCode steady_solve(Steady *steady, double t, double *u, const char **failure);
