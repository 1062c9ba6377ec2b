// Reads each state's equation, term by term, and the equations of lumped states.
#include "models/forward/pde/equations.h"

#include "models/forward/measures.h"
#include "models/forward/pde/boundaries.h"
#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/implied_terms.h"
#include "models/forward/pde/point_sources.h"

#include <string.h>

static PetscErrorCode read_per_axis(const EquationReader *reader, Role role, const char *term,
                                    Coefficient *coefficients) {
  const Node *node = node_get(reader->node, term);
  int count = node_length(node), dimension = reader->model->base.mesh->dimension;
  bool may_be_one = role == ROLE_DIFFUSION && count == 1;
  if (node && count != dimension && !may_be_one)
    return fail_at(node, "%s needs a list with one formula for each of the %d axes", term,
                   dimension);
  for (int axis = 0; axis < count; axis++)
    PetscCall(coefficient_read(reader, node_item(node, axis), role, term, &coefficients[axis]));
  return 0;
}

static PetscErrorCode read_storage(const EquationReader *reader) {
  Equation *equation = reader->equation;
  const Node *storage = node_get(reader->node, "storage"),
             *content = node_get(reader->node, "content");
  int state = (int)(equation - reader->model->physics.equations);
  if (storage && content)
    return fail_at(content,
                   "give `storage` or `content`, not both: storage is the slope of content");
  PetscCall(coefficient_read(reader, storage, ROLE_STORAGE, "storage", &equation->storage));
  PetscCall(coefficient_read(reader, content, ROLE_CONTENT, "content", &equation->content));
  if (content && !equation->content.slopes[state])
    return fail_at(content, "the content of '%s' must change with '%s', and not only by jumps",
                   reader->key->text, reader->key->text);
  return 0;
}

static PetscErrorCode read_equation(const EquationReader *reader) {
  Equation *equation = reader->equation;
  const Node *node = reader->node;
  const char *what =
      arena_format(reader->model->base.context->arena, "the equation of '%s'", reader->key->text);
  PetscCall(node_expect_map(node, what,
                            "storage, content, diffusion, velocity, source, points, initial, "
                            "guess, mean, boundary, lumped"));
  const Node *initial = NULL;
  equation->name = reader->key->text;
  PetscCall(node_choice(node_get(node, "lumped"), "lumped", "true, false", &(int){0}));
  PetscCall(timing_read_start(&reader->model->base, node, &initial, &equation->starts_steady));
  PetscCall(read_storage(reader));
  PetscCall(read_per_axis(reader, ROLE_DIFFUSION, "diffusion", equation->diffusion));
  PetscCall(read_per_axis(reader, ROLE_ADVECTION, "velocity", equation->velocity));
  PetscCall(
      coefficient_read(reader, node_get(node, "source"), ROLE_SOURCE, "source", &equation->source));
  PetscCall(points_read(reader));
  PetscCall(coefficient_read(reader, initial, ROLE_INITIAL, "initial state", &equation->initial));
  equation->isotropic = node_length(node_get(node, "diffusion")) == 1;
  PetscCall(equation_add_upwinding(reader->model, equation));
  PetscCall(equation_weigh_initial(reader->model, equation));
  return boundaries_read(reader);
}

// Reading its formulas may add globals, and so move them all.
static PetscErrorCode read_lumped(Forward *forward, const Node *key, const Node *node, int index) {
  Arena *arena = forward->context->arena;
  const Node *initial = NULL, *storage = node_get(node, "storage");
  Global state = {.kind = GLOBAL_STATE,
                  .formula = {.value = expression_number(forward->scope->graph, 0),
                              .label = arena_format(arena, "the equation of '%s'", key->text)}};
  PetscCall(node_expect_map(node, "a lumped state", "lumped, storage, source, initial, guess"));
  PetscCall(timing_read_start(forward, node, &initial, &state.starts_steady));
  PetscCall(measures_compile(forward, storage,
                             arena_format(arena, "the storage of '%s'", key->text), OF_WHOLE,
                             &state.storage));
  PetscCall(measures_compile(forward, node_get(node, "source"),
                             arena_format(arena, "the source of '%s'", key->text), OF_WHOLE,
                             &state.formula.value));
  PetscCall(measures_compile(forward, initial,
                             arena_format(arena, "the initial state of '%s'", key->text),
                             OF_PARAMETERS | SYMBOL_TIME, &state.initial));
  if (state.storage && !state.storage->reads && state.storage->number < 0)
    return fail_at(storage, "the storage of '%s' is negative", key->text);
  if (state.storage && expression_is(state.storage, 0)) state.storage = NULL;
  if (!state.storage && !state.formula.value->degree)
    return fail_at(key,
                   "'%s' has no storage, so its equation is 0 = source, and that source must "
                   "depend on some state",
                   key->text);
  forward->globals.items[index] = state;
  return 0;
}

PetscErrorCode equations_read(PdeModel *model) {
  for (int k = 0, spread = 0, lumped = 0; k < model->equations->count; k++) {
    const Node *key = model->equations->keys[k], *node = model->equations->items[k];
    if (equation_is_lumped(node))
      PetscCall(read_lumped(&model->base, key, node, lumped++));
    else
      PetscCall(
          read_equation(&(EquationReader){model, key, node, &model->physics.equations[spread++]}));
  }
  return 0;
}
