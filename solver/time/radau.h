// Steps a Dae by Radau IIA collocation, which neither damps nor delays the waves that it resolves,
// and whose interpolant has accurate derivatives. It keeps its values in an Integrator.
#pragma once

#include "solver/time/integrator.h"

typedef struct Radau Radau;

Radau *radau_create(Arena *arena, Integrator *integrator);

// Forgets the last solve, and reads the initial rates. `span` is the length of this one, above 0.
PetscErrorCode radau_begin(Radau *radau, double span, bool *ok);

// Makes the values satisfy the equations at integrator->origin. Sets *failure, or leaves it.
PetscErrorCode radau_restart(Radau *radau, const char **failure);

// Takes one step from *elapsed towards `goal`, both since the origin, or clears *ok.
PetscErrorCode radau_step(Radau *radau, double *elapsed, double goal, bool *ok);

// Fills the integrator's outputs, for a time since the origin that is within the last step.
void radau_interpolate(const Radau *radau, double elapsed);
