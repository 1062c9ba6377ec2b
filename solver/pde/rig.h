// A system with the solvers that suit it: the linear one, and for a steady system the whole.
#pragma once

#include "solver/pde/lumped.h"
#include "solver/pde/steady.h"
#include "solver/time/newton.h"

typedef struct {
  System *system;
  Measures *measures;
  Dae dae;              // with the lumped states
  SparseSolver *sparse; // NULL if a banded solver serves
  Steady *steady;       // of a steady system without lumped states
  Newton *newton;       // of one with them
} Rig;

// `elder` has the same transport and is steady too, or is NULL. The two then share one matrix and
// its factors.
PetscErrorCode rig_create(Arena *arena, MPI_Comm comm, const Operator *op,
                          const Environment *environment, const Rig *elder, Rig **rig);

// Assembles what is constant during one solve, and fills y with the initial state or first guess.
PetscErrorCode rig_begin(const Rig *rig, double t, double *y, bool *ok);

// After that, for a steady system under the forcing at t. Sets *failure, or leaves it.
PetscErrorCode rig_settle(const Rig *rig, double t, double *y, const char **failure);

// After that: whether Newton's method reaches another solution from its other default guess.
PetscErrorCode rig_has_second_solution(const Rig *rig, double t, const double *y, bool *has_second);

// PETSc's nested preconditioners remember a failure, and would fail every later solve too.
PetscErrorCode rig_forget_failure(const Rig *rig);

// The largest share of a state's sources that leaves through the node that pins it.
PetscErrorCode rig_imbalance(const Rig *rig, Instant at, double *share, int *state);
