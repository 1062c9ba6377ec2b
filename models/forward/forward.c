#include "models/forward/forward.h"

extern const ForwardType forward_pde, forward_ode, forward_gaussian, forward_graph, forward_command,
    forward_umbridge, forward_plugin;

static const ForwardType *const types[] = {&forward_pde,   &forward_ode,     &forward_gaussian,
                                           &forward_graph, &forward_command, &forward_umbridge,
                                           &forward_plugin};

static PetscErrorCode read_type(Context *context, const Node *section, const ForwardType **type) {
  Buffer *names = buffer_create(context->arena);
  const Node *name = NULL;
  int choice = 0;
  for (int k = 0; k < COUNT_OF(types); k++) word_offer(names, types[k]->name);
  PetscCall(node_expect_map(section, "model", NULL));
  PetscCall(node_require(section, "type", "the model", &name));
  PetscCall(node_choice(name, "model type", names->data, &choice));
  *type = types[choice];
  return node_expect_map(section, arena_format(context->arena, "a model of type %s", (*type)->name),
                         (*type)->keys);
}

PetscErrorCode forward_read(Context *context, const Node *section, Forward **forward) {
  const ForwardType *type = NULL;
  *forward = NULL;
  if (section) PetscCall(read_type(context, section, &type));
  if (type != &forward_pde) PetscCall(parameters_bind_fields(context, NULL));
  return type ? type->read(context, section, forward) : 0;
}

const char *forward_describe(Arena *arena, const Forward *forward) {
  if (!forward) return "none";
  Buffer *text = buffer_create(arena);
  forward->type->describe(forward, text);
  return text->data;
}

PetscErrorCode forward_read_equations(Context *context, const Node *section, int most,
                                      const Node **equations) {
  Here *here = &context->here;
  PetscCall(node_require(section, "equations", "the model", equations));
  PetscCall(node_expect_map(*equations, "equations", NULL));
  here->state_count = (*equations)->count;
  if (here->state_count < 1 || here->state_count > most)
    return fail_at(*equations, "there must be from 1 to the limit of %d equations", most);
  here->states = NEW(context->arena, double, here->state_count);
  for (int s = 0; s < here->state_count; s++) {
    const Node *key = (*equations)->keys[s];
    Symbol symbol = {.name = key->text,
                     .kind = SYMBOL_STATE,
                     .origin = key,
                     .value = &here->states[s],
                     .index = s};
    PetscCall(scope_define(context->scope, symbol, NULL));
  }
  return 0;
}

PetscErrorCode forward_read_variable(Forward *forward) {
  const Node *node = NULL;
  PetscCall(node_require(forward->section, "variable", "the model", &node));
  PetscCall(parameter_named(forward->context->parameters, node, &forward->variable));
  forward->variable->symbol->users |= BY_MODEL;
  return 0;
}
