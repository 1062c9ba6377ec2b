// Geometric multigrid with Galerkin coarse operators, for any number of cells.
#pragma once

#include "solver/pde/system.h"

// Whether multigrid should beat a direct solver on this system.
bool multigrid_pays(const System *system);

// Turns the solver into a Krylov method with a multigrid preconditioner. Nothing in it is
// estimated or reused across solves, so that a solve depends on its matrix alone.
PetscErrorCode multigrid_configure(const System *system, KSP ksp);
