// Makes the integrator's values satisfy the equations, where Radau's method starts or restarts.
#pragma once

#include "solver/time/newton.h"
#include "solver/time/radau_stages.h"

typedef struct {
  Integrator *integrator;
  const RadauStages *stages; // whose work vectors it uses
  Newton *newton;
  double span; // of the solve
} Settler;

// The rates with inertia stay. The other derivatives are found only if they are observed, since the
// steps do not need them. It replaces the linear solver's factors.
PetscErrorCode radau_settle(const Settler *settler, bool *ok);
