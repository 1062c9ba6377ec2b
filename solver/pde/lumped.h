// Joins the lumped states to a system's own equations.
//
// They border its matrix with a few dense rows and columns, which are never formed. The system's
// solver eliminates all else, and differences of the residual give the little that is left. So any
// formula may couple the two, and the sparse matrix keeps its pattern and its symmetry.
#pragma once

#include "solver/pde/measures.h"

// From the system's own Dae. Without lumped states, that is the result.
Dae lumped_join(Arena *arena, Measures *measures, Dae own);
