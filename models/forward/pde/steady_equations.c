// Builds the model's operators: removes the constant null space of a pure Neumann problem by its
// `mean`, and derives the steady equations of `initial: steady`.
#include "models/forward/pde/steady_equations.h"

#include "models/forward/measures.h"
#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/fluid.h"
#include "models/forward/pde/measure_calls.h"
#include "models/forward/pde/rigid_motion.h"
#include "models/forward/pde/variables.h"

// A state with a `mean` is held at one node, to the value of a lumped state whose equation is that
// the mean be right.
struct Mean {
  const Node *key, *node; // the second is NULL if it has none
  int global;
};

static bool has_transport(const Equation *equation) {
  for (int axis = 0; axis < AXES; axis++)
    if (equation->diffusion[axis].value || equation->velocity[axis].value ||
        equation->flux[axis].value)
      return true;
  return false;
}

// The states whose level, and not only whose gradient, an equation feels.
static uint64_t levels_felt(const Physics *physics, int state) {
  const Equation *equation = &physics->equations[state];
  uint64_t felt = coefficient_states(&equation->source), own = UINT64_C(1) << (unsigned)state;
  if (equation_stores(equation)) felt |= own;
  for (int k = 0; k < equation->point_count; k++)
    felt |= coefficient_states(&equation->points[k].rate);
  FOR_BOUNDARIES(boundary, equation) {
    felt |= coefficient_states(&boundary->given);
    if (boundary->kind == BOUNDARY_DIRICHLET && has_transport(equation)) felt |= own;
    for (int axis = 0; boundary->kind == BOUNDARY_OUTFLOW && axis < AXES; axis++)
      if (boundary_faces_axis(physics->mesh, boundary, axis))
        felt |= (equation->velocity[axis].value ? own : 0) |
                coefficient_states(&equation->outflow[axis]);
  }
  return felt & (UINT64_MAX >> (unsigned)(MOST_PDE_STATES - physics->states));
}

// The other states whose level drives its flux.
static uint64_t levels_in_flux(const Physics *physics, int state) {
  uint64_t felt = 0;
  for (int axis = 0; axis < AXES; axis++)
    felt |= coefficient_states(&physics->equations[state].flux[axis]);
  return felt & ~(UINT64_C(1) << (unsigned)state);
}

// As the continuity equation is, it is about other states' gradients alone.
static bool is_constraint(const Physics *physics, int state) {
  const Equation *equation = &physics->equations[state];
  return !has_transport(equation) && physics_reads_gradient(physics, equation->source.value);
}

static PetscErrorCode check_held(const Node *key, const Physics *physics, int state) {
  SCOPED_ARENA(scratch);
  const Equation *equation = &physics->equations[state];
  const char *motion = state == equation->first_component && !equation_stores(equation)
                           ? free_rigid_motion(scratch, physics, state)
                           : NULL;
  return motion
             ? fail_at(
                   key,
                   "'%s' is free to %s as a rigid body, so its steady equations have no unique "
                   "solution. Hold it against that, "
                   "with a boundary `value` such as [0, free] on a plane of symmetry or at a point",
                   key->text, motion)
             : 0;
}

// An equation that feels no level conserves its total, and a state whose level no equation feels
// can be shifted at will. Either makes the system singular.
static PetscErrorCode check_uniqueness(const PdeModel *model, const Physics *physics) {
  uint64_t felt = 0;
  for (int s = 0; s < physics->states; s++)
    felt |= levels_felt(physics, s) | levels_in_flux(physics, s);
  for (int s = 0; s < physics->states; s++) {
    const Node *key = model->means[s].key;
    if (physics->equations[s].components) {
      PetscCall(check_held(key, physics, s));
      continue;
    }
    if (!(levels_felt(physics, s) || is_constraint(physics, s)) || !((felt >> (unsigned)s) & 1U))
      return fail_at(
          key,
          "the steady equation of '%s' has no unique solution: nothing fixes its level. "
          "Give it a `mean`, a "
          "Dirichlet condition (a boundary `value`), a flux or source that depends on '%s'%s",
          key->text, key->text,
          equation_stores(&model->physics.equations[s])
              ? ", or a formula for `initial`"
              : ", or `storage` to make it time-dependent");
  }
  return 0;
}

static PetscErrorCode read_mean(PdeModel *model, int state) {
  Forward *forward = &model->base;
  Expressions *graph = forward->scope->graph;
  struct Mean *mean = &model->means[state];
  const Equation *equation = &model->physics.equations[state];
  const char *label = arena_format(forward->context->arena, "the mean of '%s'", equation->name);
  const Expression *wanted = NULL, *found = NULL;
  if (equation_stores(equation) && !equation->starts_steady)
    return fail_at(
        mean->node,
        "'%s' has storage, so its `initial` fixes its level. `mean` is for a steady state",
        equation->name);
  PetscCall(measures_compile(forward, mean->node, label, OF_WHOLE, &wanted));
  PetscCall(
      pde_model_measure(forward,
                        &(MeasureCall){.kind = MEASURE_MEAN,
                                       .name = label,
                                       .subject = expression_input(graph, INPUT_STATE, state)},
                        &found));
  mean->global = forward->globals.count;
  APPEND(forward->context->arena, forward->globals.items, forward->globals.count,
         (Global){.kind = GLOBAL_STATE,
                  .is_pressure = equation->is_pressure,
                  .formula = {.value = expression_binary(graph, OP_SUBTRACT, wanted, found),
                              .label = label}});
  return 0;
}

PetscErrorCode steady_equations_read_means(PdeModel *model) {
  model->means = NEW(model->base.context->arena, struct Mean, model->physics.states);
  for (int s = 0; s < model->physics.states; s++) {
    const PdeVariable *variable = variable_of_state(model, s);
    bool is_pressure = model->physics.equations[s].is_pressure;
    const Node *node =
        is_pressure || !variable->components ? node_get(variable->node, "mean") : NULL;
    if (!node && is_pressure && fluid_is_enclosed(model, variable))
      node = node_with_text(model->base.context->arena, variable->key, "0");
    model->means[s] = (struct Mean){variable->key, node, 0};
    if (node) PetscCall(read_mean(model, s));
  }
  return 0;
}

static PetscErrorCode pin(PdeModel *model, Physics *physics, int state) {
  Arena *arena = model->base.context->arena;
  const struct Mean *mean = &model->means[state];
  Equation *equation = &physics->equations[state];
  if (equation->is_pressure ? !fluid_is_enclosed(model, variable_of_state(model, state))
                            : levels_felt(physics, state) >> (unsigned)state & 1U)
    return fail_at(
        mean->node,
        "a boundary condition or a source already fixes the level of '%s', so it takes no `mean`",
        equation->name);
  Boundary *boundaries = NEW(arena, Boundary, equation->boundary_count + 1),
           *last = boundaries + equation->boundary_count;
  for (int k = 0; k < equation->boundary_count; k++) boundaries[k] = equation->boundaries[k];
  *last = (Boundary){
      .kind = BOUNDARY_DIRICHLET,
      .part = COPY(arena, Part, &((Part){.node_count = 1, .nodes = NEW(arena, int, 1)}), 1),
      .given = {.value = expression_input(model->base.scope->graph, INPUT_GLOBAL, mean->global),
                .label = physics->globals.items[mean->global].formula.label},
      .is_pin = true};
  equation->boundaries = boundaries;
  equation->boundary_count++;
  equation_mark_dirichlet(arena, physics, equation);
  return coefficient_complete(model, ROLE_DIRICHLET, &last->given);
}

// Gives a lumped state the equation 0 = value - itself. A NULL value is 0.
static void hold_lumped(const PdeModel *model, Physics *physics, int index,
                        const Expression *value) {
  Expressions *graph = model->base.scope->graph;
  Global *global = &physics->globals.items[index];
  global->formula.value =
      expression_binary(graph, OP_SUBTRACT,
                        value ? timing_at_start(&model->base, value) : expression_number(graph, 0),
                        expression_input(graph, INPUT_GLOBAL, index));
}

static PetscErrorCode hold(PdeModel *model, Physics *physics, int state) {
  Expressions *graph = model->base.scope->graph;
  Equation *equation = &physics->equations[state];
  const Expression *initial = equation->initial.value
                                  ? timing_at_start(&model->base, equation->initial.value)
                                  : expression_number(graph, 0);
  *equation =
      (Equation){.name = equation->name,
                 .order = equation->order,
                 .is_consistent = physics->space->order > 1,
                 .initial = equation->initial,
                 .source = {.value = expression_binary(graph, OP_SUBTRACT, initial,
                                                       expression_input(graph, INPUT_STATE, state)),
                            .label = equation->initial.label}};
  if (!equation->initial.value) equation->source.label = equation->name;
  equation_mark_dirichlet(model->base.context->arena, physics, equation);
  return coefficient_complete(model, ROLE_SOURCE, &equation->source);
}

static Physics copy_physics(const PdeModel *model) {
  Arena *arena = model->base.context->arena;
  Physics physics = model->physics;
  physics.equations = COPY(arena, Equation, physics.equations, physics.states);
  physics.globals.items = COPY(arena, Global, physics.globals.items, physics.globals.count);
  return physics;
}

static PetscErrorCode create_operator(PdeModel *model, Physics physics, const Operator **op) {
  for (int s = 0; s < physics.states; s++) {
    if (!model->means[s].node) continue;
    bool is_held = model->physics.equations[s].is_pressure && !physics.equations[s].is_pressure;
    if (equation_stores(&physics.equations[s]) || is_held)
      hold_lumped(model, &physics, model->means[s].global, NULL);
    else
      PetscCall(pin(model, &physics, s));
  }
  PetscCall(check_uniqueness(model, &physics));
  *op = operator_create(model->base.context->arena, physics);
  return 0;
}

// States with storage that do not start steady are held at their initial values.
static PetscErrorCode create_steady_start(PdeModel *model) {
  Physics physics = copy_physics(model);
  physics.event_count = 0;
  for (int s = 0; s < physics.states; s++) {
    Equation *equation = &physics.equations[s];
    const Equation *written =
        &model->physics.equations[equation->is_pressure ? equation->first_component : s];
    if (equation_stores(written) && !written->starts_steady) PetscCall(hold(model, &physics, s));
    equation->inertia = equation->storage = equation->content = equation->initial_amount =
        equation->initial_capacity = (Coefficient){0};
    equation->boundaries =
        COPY(model->base.context->arena, Boundary, equation->boundaries, equation->boundary_count);
    for (int k = 0; k < equation->boundary_count; k++)
      equation->boundaries[k].damping = (Coefficient){0};
  }
  for (int k = 0; k < physics.globals.count; k++) {
    Global *global = &physics.globals.items[k];
    if (global_is_unknown(global) && global->storage && !global->starts_steady)
      hold_lumped(model, &physics, k, global->initial);
    global->storage = NULL;
    global->is_cumulative = false;
  }
  return create_operator(model, physics, &model->steady_start);
}

PetscErrorCode steady_equations_create_operators(PdeModel *model) {
  bool starts_steady = false;
  model->physics.globals = model->base.globals;
  for (int s = 0; s < model->physics.states; s++)
    starts_steady |= model->physics.equations[s].starts_steady;
  for (int k = 0; k < model->physics.globals.count; k++)
    starts_steady |= model->physics.globals.items[k].starts_steady;
  if (starts_steady) PetscCall(create_steady_start(model));
  return create_operator(model, copy_physics(model), &model->op);
}
