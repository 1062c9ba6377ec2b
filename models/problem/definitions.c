// Reads the `clock` and `constants` sections.
#include "models/problem/definitions.h"

#include "models/input/tokens.h"
#include <math.h>

static PetscErrorCode define_constant(Context *context, const char *name, const Node *origin,
                                      double value) {
  Symbol symbol = {.name = name,
                   .kind = SYMBOL_CONSTANT,
                   .origin = origin,
                   .value = expression_number(context->scope->graph, value)};
  return scope_define(context->scope, symbol, NULL);
}

PetscErrorCode clock_section_read(Context *context, const Node *section) {
  const Node *zero = NULL, *unit = NULL;
  int choice = 0;
  context->scope->clock = &context->clock;
  if (!section) return 0;
  PetscCall(node_expect_map(section, "clock", "zero, unit"));
  PetscCall(node_require(section, "zero", "the clock", &zero));
  PetscCall(node_require(section, "unit", "the clock", &unit));
  PetscCall(node_choice(unit, "unit", CLOCK_UNITS, &choice));
  PetscCall(node_text(zero, "zero", &(const char *){NULL}));
  return clock_set(&context->clock, zero->text, choice) ? fail_at(zero, "%s", error_message()) : 0;
}

static bool is_a_variable(const Context *context, const Node *experiments, const char *name) {
  if (!experiments || experiments->kind != NODE_MAP || context_role(context, name)) return false;
  const Node *file = node_get(experiments, "file");
  for (int k = 0; k < experiments->count; k++) {
    const Node *item = experiments->items[k];
    if (item->kind == NODE_MAP && node_get(item, name) &&
        (!file || file->kind != NODE_SCALAR || strcmp(experiments->keys[k]->text, "columns") == 0))
      return true;
  }
  return false;
}

// Outside an experiment, its default would silently stand for all of them.
static bool is_varied(Context *context, const Node *experiments, const Node *key,
                      const Node *node) {
  SCOPED_ARENA(scratch);
  Script script;
  if (is_a_variable(context, experiments, key->text)) return true;
  if (!experiments || script_read(scratch, &context->clock, node, "", &script)) return false;
  for (const Token *token = script.tokens; token->kind != TOKEN_END; token++) {
    const Symbol *used = token_symbol(context->scope, token);
    if ((used && used->is_varied) ||
        (token->kind == TOKEN_NAME && is_a_variable(context, experiments, token->text)))
      return true;
  }
  return false;
}

PetscErrorCode constants_read(Context *context, const Node *section, const Node *experiments,
                              bool is_early) {
  if (is_early) PetscCall(define_constant(context, "pi", NULL, M_PI));
  PetscCall(node_expect_map(section, "constants", NULL));
  for (int k = 0; section && k < section->count; k++) {
    const Node *key = section->keys[k];
    const Symbol *known = scope_find(context->scope, key->text);
    double value = 0;
    if (known && known->kind == SYMBOL_CONSTANT && known->origin == key) continue;
    if (is_varied(context, experiments, key, section->items[k])) {
      Symbol symbol = {
          .name = key->text, .kind = SYMBOL_CONSTANT, .origin = key, .is_varied = true};
      PetscCall(scope_define(context->scope, symbol, NULL));
      continue;
    }
    PetscErrorCode code =
        read_number(context->scope, section->items[k],
                    arena_format(context->arena, "constant '%s'", key->text), &value);
    if (code && is_early) continue;
    PetscCall(code);
    PetscCall(define_constant(context, key->text, key, value));
  }
  return 0;
}
