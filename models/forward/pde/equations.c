// Reads each state's equation, term by term, and the equations of lumped states.
#include "models/forward/pde/equations.h"

#include "models/forward/harmonic.h"
#include "models/forward/measures.h"
#include "models/forward/pde/amplitudes.h"
#include "models/forward/pde/boundaries.h"
#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/implied_terms.h"
#include "models/forward/pde/point_sources.h"

#include "models/forward/pde/transport.h"
#include "models/forward/pde/variables.h"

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
  // A content of gradients, as in poroelasticity, cannot be lumped. It may come from other states
  // alone.
  bool has_gradients = physics_reads_gradient(&reader->model->physics, equation->content.value);
  equation->is_consistent |= has_gradients;
  if (content && !reader->model->base.is_harmonic && !equation->content.slopes[state] &&
      !has_gradients)
    return fail_at(content, "the content of '%s' must change with '%s', and not only by jumps",
                   reader->key->text, reader->key->text);
  return 0;
}

static PetscErrorCode read_component(const EquationReader *reader, const Node *node, Role role,
                                     const char *name, Coefficient *coefficient) {
  const Node *entry = NULL;
  PetscCall(reader_component(
      reader, node, arena_format(reader->model->base.context->arena, "its %s", name), &entry));
  return coefficient_read(reader, entry, role, name, coefficient);
}

static PetscErrorCode read_inertia(const EquationReader *reader) {
  Equation *equation = reader->equation;
  const Node *rate = node_get(reader->node, "initial_rate");
  PetscCall(coefficient_read(reader, node_get(reader->node, "inertia"), ROLE_INERTIA, "inertia",
                             &equation->inertia));
  if (rate && !equation->inertia.value)
    return fail_at(rate, "'%s' has no `inertia`, so its equation gives its rate at the start",
                   reader->key->text);
  const Expression *content = equation->content.value;
  bool follows_others =
      content && ((content->reads & (READS_TIME | READS_GLOBAL)) ||
                  content->states != state_value(reader->model, reader->variable->first)->states);
  if (equation->inertia.value && follows_others && !reader->model->base.is_harmonic)
    return fail_at(
        node_get(reader->node, "content"),
        "beside `inertia`, a content may depend on no other state, no gradient and not on t, "
        "since a jump in those would be an impulse. Write that part as a source");
  return read_component(reader, rate, ROLE_INITIAL, "initial rate", &equation->initial_rate);
}

static PetscErrorCode read_equation(const EquationReader *reader) {
  Equation *equation = reader->equation;
  const Node *initial = NULL;
  PetscCall(
      timing_read_start(&reader->model->base, reader->node, &initial, &equation->starts_steady));
  PetscCall(read_storage(reader));
  PetscCall(read_inertia(reader));
  PetscCall(transport_read(reader->model, reader->variable));
  PetscCall(read_component(reader, node_get(reader->node, "source"), ROLE_SOURCE, "source",
                           &equation->source));
  PetscCall(points_read(reader));
  PetscCall(read_component(reader, initial, ROLE_INITIAL, "initial state", &equation->initial));
  if (reader->model->base.is_harmonic) return boundaries_read(reader);
  if (!equation->components) PetscCall(equation_add_upwinding(reader->model, equation));
  PetscCall(equation_weigh_initial(reader->model, equation));
  return boundaries_read(reader);
}

static PetscErrorCode read_variable(PdeModel *model, PdeVariable *variable) {
  static const char *const keys[] = {
      [VARIABLE_SCALAR] = ("storage, content, inertia, diffusion, velocity, flux, elastic, fluid, "
                           "source, points, initial, initial_rate, guess, mean, boundary, order, "
                           "lumped"),
      [VARIABLE_ELASTIC] = ("elastic, storage, inertia, source, points, initial, initial_rate, "
                            "guess, boundary, order"),
      [VARIABLE_FLUID] = "fluid, storage, source, points, initial, guess, mean, boundary, order"};
  Arena *arena = model->base.context->arena;
  PetscCall(node_expect_map(variable->node,
                            arena_format(arena, "the equation of '%s'", variable->key->text),
                            keys[variable->kind]));
  PetscCall(node_choice(node_get(variable->node, "lumped"), "lumped", "true, false", &(int){0}));
  if (model->base.is_harmonic) PetscCall(harmonic_refuse_start(variable->node));
  for (int component = 0; component < PetscMax(1, variable->components); component++) {
    EquationReader reader = variable_reader(model, variable, component);
    PetscCall(read_equation(&reader));
  }
  if (variable->kind != VARIABLE_FLUID) return 0;
  Equation *pressure = &model->physics.equations[variable->first + variable->components];
  pressure->starts_steady = pressure[-1].starts_steady;
  equation_mark_dirichlet(arena, &model->physics, pressure);
  return 0;
}

// Reading its formulas may add globals, and so move them all.
static PetscErrorCode read_lumped(Forward *forward, const Node *key, const Node *node, int index) {
  Arena *arena = forward->context->arena;
  const Node *initial = NULL, *storage = node_get(node, "storage");
  Global state = {.kind = GLOBAL_STATE,
                  .formula = {.value = expression_number(forward->scope->graph, 0),
                              .label = arena_format(arena, "the equation of '%s'", key->text)}};
  PetscCall(node_expect_map(node, "a lumped state", "lumped, storage, source, initial, guess"));
  if (forward->is_harmonic) return amplitudes_read_lumped(forward, key, node);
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
      PetscCall(read_variable(model, &model->variables[spread++]));
  }
  return model->base.is_harmonic ? amplitudes_split(model) : 0;
}
