// Starts the integrator afresh, from values and rates that satisfy the equations.
#pragma once

#include "solver/time/integrator.h"
#include "solver/time/newton.h"

typedef struct {
  Integrator *integrator;
  double *typical; // by kind: its size in a solve at the reference values
  Newton *newton;  // these two are for lumped unknowns
  double *before;
} Restarter;

Restarter restarter_create(Arena *arena, Integrator *integrator);

// At integrator->origin. Nothing more is to happen for a time of `horizon`. Sets *failure to a
// cause, or leaves it.
PetscErrorCode restarter_restart(const Restarter *restarter, double horizon, const char **failure);
