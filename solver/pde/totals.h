// Integrals and inflows, as sums of the same discrete terms that the equations are made of. So they
// balance as the equations do.
#pragma once

#include "solver/pde/system.h"

typedef struct Total Total;

// `room` holds a value for each of the patch's unknowns. Totals may share it.
Total *total_create(Arena *arena, System *system, const Global *global, double *room);

// Whether it reads the balance that system_residual leaves, and not only the states.
bool total_needs_balance(const Total *total);

void total_read_unknowns(const Total *total);

// In the geometry's full measure, on every rank.
PetscErrorCode total_read(const Total *total, double t, double *value, bool *ok);
