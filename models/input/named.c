#include "models/input/named.h"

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
    PetscCall(script_read(scope->arena, section->items[k],
                          arena_format(scope->arena, "the formula '%s'", key->text),
                          &definition->script));
  }
  for (int k = 0; k < count; k++) PetscCall(check_order(scope, scope->symbols[first + k]));
  return 0;
}

// What reads no variable of a row means the same everywhere.
static PetscErrorCode give_meaning(Scope *scope, const Symbol *symbol) {
  Formula meaning;
  User user = scope->user;
  scope->user = BY_NONE; // named_formulas_finish knows all the users
  PetscErrorCode code = script_parse(scope, &symbol->definition->script, OF_ANYTHING, &meaning);
  scope->user = user;
  PetscCall(code);
  while (scope->parent && !(meaning.uses & (SYMBOL_ROW | SYMBOL_PREDICTION))) scope = scope->parent;
  index_put(scope->meanings, symbol->name, COPY(scope->arena, Formula, &meaning, 1));
  symbol->definition->has_meaning = true;
  return 0;
}

// Formulas that wait for a meaning. Chains of them may be too long for recursion.
typedef struct {
  Arena *arena;
  int count, room;
  const Symbol **items;
} Waiting;

static void wait_for(Waiting *waiting, const Symbol *symbol) {
  if (waiting->count == waiting->room)
    APPEND(waiting->arena, waiting->items, waiting->room, symbol);
  waiting->items[waiting->count++] = symbol;
}

// Returns whether there were any.
static bool wait_for_parts(Waiting *waiting, const Scope *scope, const Script *script) {
  int before = waiting->count;
  for (const Token *token = script->tokens; token->kind != TOKEN_END; token++) {
    const Symbol *symbol = token_symbol(scope, token);
    if (symbol && symbol->definition && !scope_meaning(scope, symbol)) wait_for(waiting, symbol);
  }
  return waiting->count > before;
}

static PetscErrorCode serve(Waiting *waiting, Scope *scope) {
  while (waiting->count) {
    const Symbol *symbol = waiting->items[waiting->count - 1];
    if (scope_meaning(scope, symbol))
      waiting->count--;
    else if (!wait_for_parts(waiting, scope, &symbol->definition->script))
      PetscCall(give_meaning(scope, symbol));
  }
  return 0;
}

PetscErrorCode named_formulas_resolve(Scope *scope, const Script *script) {
  SCOPED_ARENA(scratch);
  Waiting waiting = {.arena = scratch};
  wait_for_parts(&waiting, scope, script);
  if (!serve(&waiting, scope)) return 0;
  return fail_input("%s (as used by %s, at %s)", error_message(), script->what,
                    node_place(scratch, script->node));
}

static PetscErrorCode resolve_one(Scope *scope, const Symbol *symbol) {
  SCOPED_ARENA(scratch);
  Waiting waiting = {.arena = scratch};
  wait_for(&waiting, symbol);
  return serve(&waiting, scope);
}

// It must make sense somewhere.
static PetscErrorCode check_unused(Scope *scope, const Symbol *symbol) {
  if (!resolve_one(scope, symbol)) return 0;
  for (Scope *inner = scope->youngest_child; inner; inner = inner->older_sibling)
    if (!resolve_one(inner, symbol)) return 0;
  return ERROR_INPUT;
}

PetscErrorCode named_formulas_finish(Scope *scope) {
  for (int k = scope->count - 1; k >= 0; k--) {
    const Symbol *symbol = scope->symbols[k];
    if (!symbol->definition) continue;
    if (!symbol->definition->has_meaning) PetscCall(check_unused(scope, symbol));
    for (const Token *token = symbol->definition->script.tokens; token->kind != TOKEN_END;
         token++) {
      Symbol *used = token_symbol(scope, token);
      if (used) used->users |= symbol->users;
    }
  }
  return 0;
}
