// A formula's tokens, with its names resolved. muParser evaluates formulas, but cannot say what a
// misspelt name meant, or whether a formula is linear; these tokens can.
#pragma once

#include "models/input/scope.h"

typedef enum { TOKEN_END, TOKEN_NUMBER, TOKEN_VALUE, TOKEN_FUNCTION, TOKEN_SIGN } TokenKind;

typedef struct {
  TokenKind kind;
  const char *text;
  Symbol *symbol;  // of a value, or of a table called as a function
  SymbolKind role; // the symbol's kind, except that an element of a field is a parameter
  double *address; // of a value
} Token;

// The list ends with TOKEN_END. `allowed` is a set of SymbolKind, and `what` names the formula.
PetscErrorCode tokens_read(Arena *arena, const Scope *scope, const Node *node, const char *what,
                           unsigned allowed, Token **tokens);

// <, <=, > or >=.
bool token_is_inequality(const Token *token);

// Whether a well-formed formula is, by its form, affine in the symbols of these kinds.
bool tokens_are_affine(const Token *tokens, unsigned kinds);
