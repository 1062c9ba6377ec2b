// Solves a PDE many times, and reads its states at a fixed list of places and times.
#pragma once

#include "solver/pde/peclet.h"
#include "solver/pde/sums.h"
#include "solver/time/stepper.h"

typedef struct Pde Pde;

// Only the sites' positions, cells and times are used. `time` is ignored if the PDE is steady.
PetscErrorCode pde_create(Arena *arena, MPI_Comm comm, const Operator *op,
                          const Environment *environment, const TimeSettings *time,
                          const Site *sites, int count, Pde **pde);

// Fills states[site * state_count + state] on every rank, or sets *failure to the cause.
PetscErrorCode pde_solve(Pde *pde, double *states, const char **failure);

// After a solve: whether Newton's method reaches another solution from its other default guess.
PetscErrorCode pde_has_second_solution(Pde *pde, bool *has_second);

// NULL if the PDE is steady.
Stepper *pde_stepper(const Pde *pde);

// The relative accuracy to which the discrete equations are solved.
double pde_accuracy(const Pde *pde);

// At the end of the latest solve.
PetscErrorCode pde_peclet(Pde *pde, Peclet *of_cell, Peclet *of_layer);

// Of the latest solve, on this rank.
Blemish pde_blemish(const Pde *pde);
