// Expands a displacement or a velocity into its components, and chooses each state's order.
#include "models/forward/pde/variables.h"

#include "solver/formula/complex_formula.h"

// Of the matrix, before its cells' entries are merged. More would take tens of gigabytes.
static const double MOST_CELL_ENTRIES = 1e9;

// Order 1 locks a slender solid, and gives a fluid no stable pressure.
static PetscErrorCode read_order(PdeModel *model, PdeVariable *variable) {
  const Node *domain = node_get(model->base.section, "domain"),
             *own = node_get(variable->node, "order");
  variable->order = variable->kind == VARIABLE_SCALAR ? 1 : 2;
  PetscCall(node_expect_map(domain, "domain", NULL));
  variable->order_node = own ? own : node_get(domain, "order");
  PetscCall(read_integer(model->base.scope, variable->order_node, "order", 1, MOST_ORDER,
                         &variable->order));
  if (variable->kind == VARIABLE_FLUID && variable->order == 1 && own)
    return fail_at(own,
                   "a fluid's velocity needs order 2 or more, since its pressure has one less");
  if (variable->kind == VARIABLE_FLUID) variable->order = PetscMax(variable->order, 2);
  model->orders |= (variable->kind == VARIABLE_FLUID ? 3U << (unsigned)(variable->order - 1)
                                                     : 1U << (unsigned)variable->order);
  return 0;
}

static PetscErrorCode list_variable(PdeModel *model, const Node *key, const Node *node) {
  Arena *arena = model->base.context->arena;
  PetscCall(node_expect_map(node, arena_format(arena, "the equation of '%s'", key->text), NULL));
  const Node *elastic = node_get(node, "elastic"), *fluid = node_get(node, "fluid");
  if (elastic && fluid)
    return fail_at(fluid, "'%s' cannot be both `elastic` and a `fluid`", key->text);
  PdeVariable variable = {.key = key,
                          .node = node,
                          .kind = elastic ? VARIABLE_ELASTIC
                                  : fluid ? VARIABLE_FLUID
                                          : VARIABLE_SCALAR};
  PetscCall(read_order(model, &variable));
  APPEND(arena, model->variables, model->variable_count, variable);
  return 0;
}

PetscErrorCode variables_list(PdeModel *model) {
  PetscCall(node_require(model->base.section, "equations", "the model", &model->equations));
  const Node *equations = model->equations;
  PetscCall(node_expect_map(equations, "equations", NULL));
  for (int k = 0; k < equations->count && model->variable_count <= MOST_PDE_STATES; k++)
    if (!equation_is_lumped(equations->items[k]))
      PetscCall(list_variable(model, equations->keys[k], equations->items[k]));
  if (!model->variable_count && equations->count)
    return fail_at(equations,
                   "every state is lumped; write them as a model of type ode, without `lumped`");
  if (model->variable_count < 1 || model->variable_count > MOST_PDE_STATES)
    return fail_at(equations, "there must be from 1 to the limit of %d equations", MOST_PDE_STATES);
  return 0;
}

// `suffix` is 0 for a scalar.
static PetscErrorCode define_state(PdeModel *model, const PdeVariable *variable, char suffix) {
  Forward *forward = &model->base;
  Arena *arena = forward->context->arena;
  Equation equation = {.name = suffix ? arena_format(arena, "%s_%c", variable->key->text, suffix)
                                      : variable->key->text,
                       .order = variable->order - (suffix == 'p'),
                       .is_consistent = suffix || model->orders != 1U << 1U,
                       .first_component = variable->first,
                       .components = variable->components,
                       .is_pressure = suffix == 'p'};
  APPEND(arena, model->physics.equations, model->physics.states, equation);
  return scope_define_input(
      forward->scope,
      (Symbol){.name = equation.name, .kind = SYMBOL_STATE, .origin = variable->key}, INPUT_STATE,
      forward->state_count++);
}

static PetscErrorCode define_variable(PdeModel *model, PdeVariable *variable) {
  variable->first = model->base.state_count;
  if (variable->kind == VARIABLE_SCALAR) return define_state(model, variable, 0);
  variable->components = model->base.mesh->dimension;
  // The bare name has no value, and only measures take it.
  PetscCall(scope_define(
      model->base.scope,
      (Symbol){.name = variable->key->text, .kind = SYMBOL_STATE, .origin = variable->key}, NULL));
  for (int axis = 0; axis < variable->components; axis++)
    PetscCall(define_state(model, variable, "xyz"[axis]));
  return variable->kind == VARIABLE_FLUID ? define_state(model, variable, 'p') : 0;
}

static PetscErrorCode define_lumped(Forward *forward, const Node *key) {
  Globals *globals = &forward->globals;
  APPEND(forward->context->arena, globals->items, globals->count, (Global){.kind = GLOBAL_STATE});
  return scope_define_input(forward->scope,
                            (Symbol){.name = key->text, .kind = SYMBOL_LUMPED, .origin = key},
                            INPUT_GLOBAL, globals->count - 1);
}

static PetscErrorCode check_order(const PdeModel *model, const PdeVariable *variable) {
  const Mesh *mesh = model->base.mesh;
  const Node *place = variable->order_node ? variable->order_node : variable->key;
  double entries = 0;
  for (int cell = 0; variable->order > 1 && cell < mesh->cell_count; cell++) {
    CellShape shape = mesh_shape(mesh, cell);
    if (shape_is_simplex(shape) && variable->order > MOST_SIMPLEX_ORDER)
      return fail_at(
          place, "the mesh has %s, whose order can be at most %d. Use `refine` for more accuracy",
          shape_name(shape), MOST_SIMPLEX_ORDER);
    entries += pow(lagrange_count((Lagrange){shape, variable->order}) * model->physics.states, 2);
  }
  return entries <= MOST_CELL_ENTRIES
             ? 0
             : fail_at(
                   place,
                   "at order %d these cells have %.3g matrix entries, more than the limit of %.3g. "
                   "Use fewer cells, or a lower order",
                   variable->order, entries, MOST_CELL_ENTRIES);
}

static const Space *space_for(const PdeModel *model) {
  const PdeModel *first = (const PdeModel *)model->base.shared_from;
  return first && first->base.mesh == model->base.mesh && first->orders == model->orders
             ? first->physics.space
             : space_create(model->base.context->arena, model->base.mesh, model->orders);
}

static void add_imaginary_part(const Forward *forward, const char *name, InputKind kind,
                               int index) {
  Symbol *symbol = scope_find(forward->scope, name);
  Expressions *graph = forward->scope->graph;
  symbol->value = expression_complex(graph, symbol->value, expression_input(graph, kind, index));
}

// The names then stand for complex amplitudes. See amplitudes.h.
static PetscErrorCode add_imaginary_parts(PdeModel *model) {
  Forward *forward = &model->base;
  Arena *arena = forward->context->arena;
  Physics *physics = &model->physics;
  Globals *globals = &forward->globals;
  int written = physics->states;
  if (2 * written > MOST_PDE_STATES)
    return fail_at(model->equations, "a harmonic model can have at most %d states",
                   MOST_PDE_STATES / 2);
  for (int s = 0; s < written; s++) {
    Equation equation = physics->equations[s];
    add_imaginary_part(forward, equation.name, INPUT_STATE, forward->state_count++);
    APPEND(arena, physics->equations, physics->states, equation);
  }
  for (int k = 0; k < model->equations->count; k++) {
    if (!equation_is_lumped(model->equations->items[k])) continue;
    add_imaginary_part(forward, model->equations->keys[k]->text, INPUT_GLOBAL, globals->count);
    APPEND(arena, globals->items, globals->count, (Global){.kind = GLOBAL_STATE});
  }
  physics->is_harmonic = true;
  return 0;
}

PetscErrorCode variables_define(PdeModel *model) {
  Forward *forward = &model->base;
  model->physics = (Physics){.mesh = forward->mesh,
                             .graph = forward->scope->graph,
                             .takes_resistances = forward->context->variation.coarser};
  for (int k = 0, next = 0; k < model->equations->count; k++)
    PetscCall(equation_is_lumped(model->equations->items[k])
                  ? define_lumped(forward, model->equations->keys[k])
                  : define_variable(model, &model->variables[next++]));
  if (forward->is_harmonic) PetscCall(add_imaginary_parts(model));
  forward->input_count = physics_inputs(&model->physics);
  for (const PdeVariable *v = model->variables; v < model->variables + model->variable_count; v++) {
    if (v->components && require_gradients(model)) return fail_at(v->key, "%s", error_message());
    PetscCall(check_order(model, v));
  }
  model->physics.space = space_for(model);
  return 0;
}

PdeVariable *variable_named(const PdeModel *model, const char *name) {
  for (PdeVariable *v = model->variables; v < model->variables + model->variable_count; v++)
    if (strcmp(v->key->text, name) == 0) return v;
  return NULL;
}

PdeVariable *variable_of_state(const PdeModel *model, int state) {
  PdeVariable *variable = model->variables + model->variable_count - 1;
  if (model->physics.is_harmonic) state %= model->physics.states / 2;
  while (variable->first > state) variable--;
  return variable;
}

EquationReader variable_reader(PdeModel *model, PdeVariable *variable, int component) {
  return (EquationReader){model,          variable->key,
                          variable->node, &model->physics.equations[variable->first + component],
                          variable,       component};
}

PetscErrorCode reader_component(const EquationReader *reader, const Node *node, const char *what,
                                const Node **entry) {
  int components = reader->variable->components;
  *entry = node;
  if (!node || !components || node_is(node, "0")) return 0;
  if (node_length(node) != components)
    return fail_at(node,
                   "'%s' is a vector, so %s needs a list with one formula for each of the %d axes",
                   reader->key->text, what, components);
  *entry = node_item(node, reader->component);
  return 0;
}

static const Expression *whole_input(const Physics *physics, int real, int imaginary) {
  const Expression *input = expression_input(physics->graph, INPUT_STATE, real);
  return physics->is_harmonic
             ? expression_complex(physics->graph, input,
                                  expression_input(physics->graph, INPUT_STATE, imaginary))
             : input;
}

const Expression *state_value(const PdeModel *model, int state) {
  return whole_input(&model->physics, state, physics_other_part(&model->physics, state));
}

const Expression *state_gradient(const PdeModel *model, int state, int axis) {
  const Physics *physics = &model->physics;
  return whole_input(physics, physics_gradient(physics, state, axis),
                     physics_gradient(physics, physics_other_part(physics, state), axis));
}

PetscErrorCode require_gradients(const PdeModel *model) {
  return physics_inputs(&model->physics) > model->physics.states
             ? 0
             : fail_input("with gradients, this domain allows at most %d states",
                          MOST_PDE_STATES / (1 + model->base.mesh->dimension) /
                              (1 + model->physics.is_harmonic));
}
