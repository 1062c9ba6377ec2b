// Formulas and numbers in a problem file.
#pragma once

#include "models/input/parser.h"

// `what` names the formula in messages; `allowed` is a set of SymbolKind.
PetscErrorCode formula_compile(Scope *scope, const Node *node, const char *what, unsigned allowed,
                               const Formula **formula);

static inline bool formula_is_constant(const Formula *formula) {
  return !(formula->uses & ~(unsigned)OF_CONSTANTS);
}

// These read a formula of constants. A NULL node leaves the value as it is.
PetscErrorCode read_number(Scope *scope, const Node *node, const char *what, double *value);
PetscErrorCode read_positive(Scope *scope, const Node *node, const char *what, double *value);
PetscErrorCode read_integer(Scope *scope, const Node *node, const char *what, int least, int most,
                            int *value);

// Seconds, or a number with s, m, h or d after it.
PetscErrorCode read_duration(const Node *node, const char *what, double *seconds);

enum { MOST_ARGUMENTS = 3 };

// A law's name and arguments, as in normal(0, 1) or poisson.
typedef struct {
  const Node *name;
  int count;
  const Node *arguments[MOST_ARGUMENTS];
} Call;

PetscErrorCode read_call(Arena *arena, const Node *node, const char *what, Call *call);
