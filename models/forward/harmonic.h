// What harmonic ODEs and PDEs share. Their states are amplitudes: the true state is the real part
// of u exp(2 pi i frequency t). The frequency takes the place of the time in formulas and sites.
#pragma once

#include "models/forward/forward.h"
#include "solver/formula/complex_formula.h"

// Reads the model's `harmonic`, before its equations, and defines `frequency`.
PetscErrorCode harmonic_read(Forward *forward);

// Refuses a term of a higher degree in the states than this, which is 0 or 1.
PetscErrorCode harmonic_check_degree(const Formula *formula, const char *what, int degree);

// Refuses the keys of an equation that concern a start.
PetscErrorCode harmonic_refuse_start(const Node *equation);

// Compiles a term, which may be complex, and must be of at most this degree in the states. A NULL
// node gives 0.
PetscErrorCode harmonic_compile(Forward *forward, const Node *node, const char *what,
                                unsigned allowed, int degree, const Expression **term);

// An equation's terms that have no derivative in space: with w = 2 pi frequency,
//   source - i w (storage u + content) + w^2 inertia u.
// It refuses the keys that concern a start.
PetscErrorCode harmonic_read_source(Forward *forward, const Node *key, const Node *equation,
                                    unsigned allowed, const Expression **source);

int harmonic_count_frequencies(const Forward *forward);
void harmonic_describe(const Forward *forward, Buffer *text);
