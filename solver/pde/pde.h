// Solves a PDE many times, and reads a fixed list of sensors.
#pragma once

#include "solver/pde/peclet.h"
#include "solver/time/stepper.h"

typedef struct Pde Pde;

typedef struct {
  MPI_Comm comm;
  const Operator *op;
  const Operator *steady_start; // the steady equations that give its first state; or NULL
  const Environment *environment;
  const TimeSettings *time; // ignored if the PDE is steady
  const Sensor *sensors;
  int sensor_count;
  const Pde *shared_from; // whose matrix or linear solver it shares, as in stack_create; or NULL
} PdeSetup;

PetscErrorCode pde_create(Arena *arena, PdeSetup order, Pde **pde);

// Fills one reading for each sensor on every rank, or sets *failure to the cause. Those of natural
// modes are left at 0.
PetscErrorCode pde_solve(Pde *pde, double *readings, const char **failure);

// After a solve: whether Newton's method reaches another steady state from its other default guess.
PetscErrorCode pde_has_second_solution(Pde *pde, bool *has_second);

// After a solve: the label of a diffusion that is negative in the steady state, or else NULL.
PetscErrorCode pde_find_negative_diffusion(Pde *pde, const char **label);

// NULL if the PDE is steady.
Stepper *pde_stepper(const Pde *pde);

// The relative accuracy to which the discrete equations are solved.
double pde_accuracy(const Pde *pde);

// At the end of the latest solve.
PetscErrorCode pde_peclet(Pde *pde, Peclet *of_cell, Peclet *of_layer);

// Of the latest solve, on this rank.
UnresolvedCell pde_unresolved_cell(const Pde *pde);
