// A model's measures, each kept once as one of its globals.
#pragma once

#include "models/forward/forward.h"

// Lets formulas in the model's scope, and in those made within it from now on, use measures.
void measures_allow(Forward *forward);

// The input that stands for a measure. The errors here have no file and line.
PetscErrorCode measure_intern(Forward *forward, Global global, const Expression **input);

// The formula's value at the place where it is used.
PetscErrorCode measure_here(Forward *forward, const Expression *formula, const Expression **input);

// The kinds of input that the measures in a formula leave to a row.
unsigned measures_open(const Forward *forward, const Expression *formula);

// Whether it reads a state, or a measure other than those of natural modes.
bool measures_need_states(const Forward *forward, const Expression *formula);

typedef struct {
  const double *x, *variables;
  const Expression *const *moving; // in the place of x, if that follows the parameters; else NULL
} RowValues;

// The same measure, for a row with this position and these variables.
PetscErrorCode measure_bind(Forward *forward, const Expression *pattern, RowValues row,
                            const Expression **input);

// As formula_compile, for a formula of the model itself, which has no row.
PetscErrorCode measures_compile_formula(Forward *forward, const Node *node, const char *what,
                                        unsigned allowed, const Formula **formula);

// The same, where only the expression is wanted. A NULL node leaves it as it is.
PetscErrorCode measures_compile(Forward *forward, const Node *node, const char *what,
                                unsigned allowed, const Expression **formula);
