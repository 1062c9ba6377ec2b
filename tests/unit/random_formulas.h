// A scope with a name of each kind, and seeded random formulas in it.
#pragma once

#include "tests/unit/support.h"

// a = 3, β = 0.5, q = [10, 20], states u and w, the position x, t, and a table f.
Scope *scope_with_names(Arena *arena);
PetscErrorCode compile_text(Scope *scope, const char *text, const Formula **formula);

// An expression's value at the parameters above, and these u, w, x and t.
double value_at(const Expression *expression, const double inputs[4]);

// Operators follow each other without parentheses, so that precedence decides.
const char *random_formula(Arena *arena, Stream *stream);

// Often a small whole number, where ties and poles lie.
double random_input(Stream *stream);
