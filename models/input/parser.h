// From a formula's tokens to its place in the graph.
#pragma once

#include "models/input/tokens.h"

// A name that a formula uses, and the named formula whose text has it; NULL for its own text.
typedef struct {
  const Symbol *symbol, *through;
} Witness;

typedef struct {
  const Node *node;
  const Expression *expression;
  unsigned
      uses; // a set of SymbolKind, through named formulas too. A field's element is a parameter
  Witness witnesses[SYMBOL_KINDS];
  bool splits_states; // it takes the real or imaginary part of what depends on a state
} Formula;

// A named formula, as it has been read in this scope or one around it; else NULL.
const Formula *scope_meaning(const Scope *scope, const Symbol *symbol);

// `allowed` is a set of SymbolKind. The named formulas that the script uses must have a meaning.
PetscErrorCode script_parse(Scope *scope, const Script *script, unsigned allowed, Formula *formula);
