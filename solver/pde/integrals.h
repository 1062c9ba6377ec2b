// Integrals and inflows, as sums of the same discrete terms that the equations are made of. So they
// balance as the equations do.
#pragma once

#include "solver/pde/system.h"

typedef struct Integral Integral;

// `room` holds a value for each of the patch's unknowns. Totals may share it.
Integral *integral_create(Arena *arena, System *system, const Global *global, double *room);

// Whether it reads the balance that system_residual leaves, and not only the states.
bool integral_needs_balance(const Integral *integral);

void integral_read_unknowns(const Integral *integral);

// In the geometry's full measure, on every rank.
PetscErrorCode integral_read(const Integral *integral, double t, double *value, bool *ok);
