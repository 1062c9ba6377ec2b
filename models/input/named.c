// Defines named formulas, and parses each once in every scope that uses it.
#include "models/input/named.h"

#include "solver/base/index.h"

struct Definition {
  Script script;
  int order;
  bool has_meaning; // in some scope
};

// With every formula defined above its users, there can be no cycle.
static PetscErrorCode check_order(const Scope *scope, const Symbol *symbol) {
  const Script *script = &symbol->definition->script;
  for (const Token *token = script->tokens; token->kind != TOKEN_END; token++) {
    const Symbol *used = token_symbol(scope, token);
    if (used == symbol) return fail_script(script, "'%s' cannot use itself", symbol->name);
    if (used && used->definition && used->definition->order > symbol->definition->order)
      return fail_script(script,
                         "'%s' is defined after it, at %s. A formula may use only earlier ones, so "
                         "that there is no cycle",
                         used->name, node_place(scope->arena, used->origin));
  }
  return 0;
}

PetscErrorCode named_formulas_read(Scope *scope, const Node *section) {
  PetscCall(node_expect_map(section, "formulas", NULL));
  int count = section ? section->count : 0, first = scope->count;
  for (int k = 0; k < count; k++) {
    const Node *key = section->keys[k];
    Definition *definition = COPY(scope->arena, Definition, &(Definition){.order = k}, 1);
    PetscCall(scope_define(
        scope,
        (Symbol){
            .name = key->text, .kind = SYMBOL_FORMULA, .origin = key, .definition = definition},
        NULL));
    PetscCall(script_read(scope->arena, scope->clock, section->items[k],
                          arena_format(scope->arena, "the formula '%s'", key->text),
                          &definition->script));
  }
  for (int k = 0; k < count; k++) PetscCall(check_order(scope, scope->symbols[first + k]));
  return 0;
}

PetscErrorCode named_formula_shadow(Scope *scope, const Node *key, const Node *node,
                                    const char *what) {
  Definition *definition = NEW(scope->arena, Definition, 1);
  scope_shadow(
      scope,
      (Symbol){.name = key->text, .kind = SYMBOL_FORMULA, .origin = key, .definition = definition});
  return script_read(scope->arena, scope->clock, node, what, &definition->script);
}

const char *named_formula_text(const Symbol *symbol) {
  return symbol->definition->script.node->text;
}

// What reads no variable of a row means the same throughout its home.
static PetscErrorCode give_meaning(Scope *scope, const Symbol *symbol) {
  Formula meaning;
  PetscCall(script_parse(scope, &symbol->definition->script, OF_ANYTHING, &meaning));
  while (!scope->is_home && !(meaning.uses & (SYMBOL_ROW | SYMBOL_PREDICTION)))
    scope = scope->parent;
  index_put(scope->meanings, symbol->name, COPY(scope->arena, Formula, &meaning, 1));
  symbol->definition->has_meaning = true;
  return 0;
}

// A formula that waits for a meaning. Chains of them may be too long for recursion.
typedef struct Waiter Waiter;
struct Waiter {
  const Symbol *symbol;
  const Token *next; // those before it have theirs
  Waiter *user;
};

static PetscErrorCode resolve(Scope *scope, const Symbol *symbol) {
  SCOPED_ARENA(scratch);
  Index *begun = index_create(scratch);
  Waiter *waiter = NULL;
  do {
    if (symbol && symbol->definition && !scope_meaning(scope, symbol)) {
      const Script *script = &symbol->definition->script;
      if (index_find(begun, symbol->name))
        return fail_script(script, "'%s' depends on itself", symbol->name);
      waiter = COPY(scratch, Waiter, &((Waiter){symbol, script->tokens, waiter}), 1);
      index_put(begun, symbol->name, waiter);
    }
    for (; waiter && waiter->next->kind == TOKEN_END; waiter = waiter->user)
      PetscCall(give_meaning(scope, waiter->symbol));
    symbol = waiter ? token_symbol(scope, waiter->next++) : NULL;
  } while (waiter);
  return 0;
}

PetscErrorCode named_formulas_resolve(Scope *scope, const Script *script) {
  for (const Token *token = script->tokens; token->kind != TOKEN_END; token++) {
    const Symbol *symbol = token_symbol(scope, token);
    if (symbol && symbol->definition && resolve(scope, symbol))
      return fail_input("%s (as used by %s, at %s)", error_message(), script->what,
                        node_place(scope->arena, script->node));
  }
  return 0;
}

// It must make sense somewhere.
static PetscErrorCode check_unused(Scope *scope, const Symbol *symbol) {
  if (!resolve(scope, symbol)) return 0;
  for (Scope *inner = scope->last_child; inner; inner = inner->previous_sibling)
    if (!check_unused(inner, symbol)) return 0;
  return ERROR_INPUT;
}

PetscErrorCode named_formulas_finish(Scope *scope) {
  for (int k = scope->count - 1; k >= 0; k--) {
    const Symbol *symbol = scope->symbols[k];
    if (symbol->definition && !symbol->definition->has_meaning)
      PetscCall(check_unused(scope, symbol));
  }
  return 0;
}
