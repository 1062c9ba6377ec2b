// The `formulas` section. A named formula is read where it is used, since its names may mean
// something only there; but once in each scope, so that nesting costs nothing.
#pragma once

#include "models/input/parser.h"

// Defines the names. The section may be NULL.
PetscErrorCode named_formulas_read(Scope *scope, const Node *section);

const char *named_formula_text(const Symbol *symbol);

// Gives a meaning to each named formula that the script uses.
PetscErrorCode named_formulas_resolve(Scope *scope, const Script *script);

// One more, in place of any that has the name.
PetscErrorCode named_formula_shadow(Scope *scope, const Node *key, const Node *node,
                                    const char *what);

// Once all else is read: checks those that nothing uses.
PetscErrorCode named_formulas_finish(Scope *scope);
