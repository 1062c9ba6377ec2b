// Multigrid with Galerkin coarse operators, for any order and any number of cells.
#pragma once

#include "solver/pde/system.h"

// Whether the system has outgrown PETSc's own factorisations.
bool multigrid_has_large_factors(const System *system);

// Given that: whether multigrid should beat a direct solver.
bool multigrid_pays(const Operator *op, bool has_large_factors);

// Whether its Krylov method is conjugate gradients.
bool multigrid_is_symmetric(const Operator *op);

// Turns the solver into a Krylov method with a multigrid preconditioner. Nothing in it is
// reused across solves, so that a solve depends on its matrix alone.
PetscErrorCode multigrid_configure(const System *system, KSP ksp);
