// A system's boundary values: the unknowns whose equation is u = given.
#pragma once

#include "solver/pde/system.h"

void constraints_find(Arena *arena, System *system);

// Evaluates those that depend on neither time nor states: the ones that vary by solve, or the rest.
void constraints_evaluate(System *system, Assembly *assembly, bool by_solve);

// Brings the others up to date, and puts all that are known into system->u.
void constraints_impose(System *system, Assembly *assembly);

// Adds to zeros each state's mean over the values that constraints_evaluate gives.
PetscErrorCode constraints_mean_values(const System *system, double *means);

// Sets their rows of the Jacobian. Only the entries at a row's own node are in the pattern.
void constraints_set_rows(const System *system, Assembly *assembly, double *matrix);
