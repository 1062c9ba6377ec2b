// The general kernel, which assembles any term on elements of any order, cell by cell.
#pragma once

#include "solver/fem/sums.h"

typedef struct Galerkin Galerkin;

// For terms that have the same part and the same sharp factors, and so the same points.
Galerkin *galerkin_create(Arena *arena, const Operator *op, const Environment *environment,
                          const Patch *patch, const Term *const *terms, int count);

// Without assembly->u, a term with a trial function adds only to its matrix.
void galerkin_assemble(Galerkin *galerkin, Assembly *assembly);
