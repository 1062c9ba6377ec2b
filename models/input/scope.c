// The symbol table of formulas: nested scopes, and the checks on a new name.
#include "models/input/scope.h"

#include "solver/base/index.h"

#include <ctype.h>
#include <string.h>

Op function_named(const char *name) {
  for (Op op = FIRST_FUNCTION; op <= LAST_FUNCTION; op++)
    if (strcmp(operations[op].name, name) == 0) return op;
  return OP_COUNT;
}

Scope *scope_create(Arena *arena, Scope *parent) {
  Scope *scope = NEW(arena, Scope, 1);
  *scope = (Scope){.arena = arena,
                   .graph = parent ? parent->graph : expressions_create(arena),
                   .parent = parent,
                   .previous_sibling = parent ? parent->last_child : NULL,
                   .index = index_create(arena),
                   .meanings = index_create(arena),
                   .is_home = !parent,
                   .i_is_taken = parent && parent->i_is_taken,
                   .clock = parent ? parent->clock : NULL,
                   .measurer = parent ? parent->measurer : (Measurer){0}};
  if (parent) parent->last_child = scope;
  return scope;
}

// Latin letters with accents and Greek ones, in UTF-8, count as letters.
static size_t letter_length(const unsigned char *c) {
  if (isalpha(*c) || *c == '_') return 1;
  bool is_sign = (c[0] == 0xC2 && c[1] != 0xB5) || (c[0] == 0xC3 && (c[1] == 0x97 || c[1] == 0xB7));
  return *c >= 0xC2 && *c <= 0xD3 && c[1] >= 0x80 && !is_sign ? 2 : 0;
}

size_t name_length(const char *text) {
  size_t length = 0, step = 0;
  const unsigned char *bytes = (const unsigned char *)text;
  while ((step = length && isdigit(bytes[length]) ? 1 : letter_length(bytes + length)))
    length += step;
  return length;
}

const char *symbol_kind_name(SymbolKind kind) {
  static const char *const names[] = {"a constant",
                                      "a table",
                                      "a parameter",
                                      "a field",
                                      "a coordinate",
                                      "the time",
                                      "a state",
                                      "a per-row variable",
                                      "the prediction",
                                      "a derived quantity",
                                      "a region",
                                      "a lumped state",
                                      "a measure of the model",
                                      "a named formula"};
  return names[__builtin_ctz(kind)];
}

Symbol *scope_find(const Scope *scope, const char *name) {
  Symbol *symbol = NULL;
  for (; scope && !symbol; scope = scope->parent) symbol = index_find(scope->index, name);
  return symbol;
}

PetscErrorCode scope_check_name(const Scope *scope, const Symbol *symbol) {
  const char *name = symbol->name;
  const Symbol *taken = scope_find(scope, name);
  if (taken && taken->gives_way) taken = NULL;
  if (taken && taken->origin && symbol->origin)
    return fail_at(symbol->origin, "the name '%s' is used twice: it is already %s, at %s", name,
                   symbol_kind_name(taken->kind), node_place(scope->arena, taken->origin));
  if (taken)
    return fail_at(taken->origin ? taken->origin : symbol->origin,
                   "the name '%s' is reserved here for %s; choose another", name,
                   symbol_kind_name(taken->origin ? symbol->kind : taken->kind));
  if (function_named(name) <= LAST_RESERVED)
    return fail_at(symbol->origin, "the name '%s' is a function's; choose another", name);
  if (!*name || name_length(name) != strlen(name) || strlen(name) > 100)
    return fail_at(
        symbol->origin,
        "'%.100s' cannot be a name: use up to 100 letters, digits and _, and start with a letter",
        name);
  return 0;
}

Symbol *scope_shadow(Scope *scope, Symbol symbol) {
  Symbol *kept = COPY(scope->arena, Symbol, &symbol, 1);
  index_put(scope->index, kept->name, kept);
  APPEND(scope->arena, scope->symbols, scope->count, kept);
  return kept;
}

PetscErrorCode scope_define(Scope *scope, Symbol symbol, Symbol **added) {
  PetscCall(scope_check_name(scope, &symbol));
  Symbol *kept = scope_shadow(scope, symbol);
  if (added) *added = kept;
  return 0;
}

PetscErrorCode scope_define_input(Scope *scope, Symbol symbol, InputKind input, int index) {
  symbol.value = expression_input(scope->graph, input, index);
  return scope_define(scope, symbol, NULL);
}

void scope_suggest(const Scope *scope, Suggestion *suggestion) {
  for (; scope; scope = scope->parent)
    for (int k = 0; k < scope->count; k++) suggestion_offer(suggestion, scope->symbols[k]->name);
}
