// Lowers an equation's pointwise formulas to the terms of Galerkin's method.
#pragma once

#include "solver/fem/term.h"

typedef struct {
  int count;
  Term *items;
} Terms;

// Those of one state that the kernels of order 1 do not serve, without their lifetimes.
Terms weak_form_terms(Arena *arena, const Physics *physics, int state);

// Whether each of these terms has its mirror image, with test and trial exchanged.
bool weak_form_is_symmetric(const Term *terms, int count);
