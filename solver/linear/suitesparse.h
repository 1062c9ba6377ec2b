// The factorisations that serve one rank. factors_create chooses among them.
#pragma once

#include "solver/linear/factors.h"

Factors *suitesparse_cholesky(Arena *arena);
Factors *suitesparse_lu(Arena *arena);

// See factors_solve_half.
PetscErrorCode suitesparse_solve_half(Factors *cholesky, bool is_transposed, double *x);
