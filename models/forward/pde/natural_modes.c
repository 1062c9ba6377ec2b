// Derives the equations of free, undamped vibration, refuses those without real natural modes, and
// defines the measures that read the modes.
#include "models/forward/pde/natural_modes.h"

#include "models/forward/measures.h"
#include "models/forward/pde/variables.h"

static const Operator *create_undamped(const PdeModel *model) {
  Arena *arena = model->base.context->arena;
  Physics physics = model->physics;
  physics.equations = COPY(arena, Equation, physics.equations, physics.states);
  for (Equation *e = physics.equations; e < physics.equations + physics.states; e++) {
    e->storage = e->content = e->initial = e->initial_rate = e->initial_amount =
        e->initial_capacity = (Coefficient){0};
    e->boundaries = COPY(arena, Boundary, e->boundaries, e->boundary_count);
    for (int k = 0; k < e->boundary_count; k++) e->boundaries[k].damping = (Coefficient){0};
  }
  return operator_create(arena, physics);
}

// The first of its formulas that reads a lumped state, or NULL.
static const Coefficient *find_lumped(const Operator *op) {
  for (const Term *term = op->terms; term < op->terms + op->term_count; term++)
    if (coefficient_reads(term->coefficient) & READS_GLOBAL) return term->coefficient;
  for (const Equation *e = op->physics.equations; e < op->physics.equations + op->physics.states;
       e++) {
    FOR_BOUNDARIES(boundary, e) {
      if (coefficient_reads(&boundary->given) & READS_GLOBAL) return &boundary->given;
    }
    for (int k = 0; k < e->point_count; k++)
      if (coefficient_reads(&e->points[k].rate) & READS_GLOBAL) return &e->points[k].rate;
  }
  return NULL;
}

// A point source that moves acts as a spring that moves, if its rate reads a state.
static bool has_moving_spring(const Physics *physics) {
  for (const Equation *e = physics->equations; e < physics->equations + physics->states; e++)
    for (int k = 0; k < e->point_count; k++)
      for (int axis = 0; axis < physics->mesh->dimension; axis++)
        if (coefficient_states(&e->points[k].rate) &&
            (e->points[k].place[axis]->reads & (READS_TIME | READS_GLOBAL)))
          return true;
  return false;
}

static PetscErrorCode check_variables(const PdeModel *model, const char *name) {
  for (const PdeVariable *v = model->variables; v < model->variables + model->variable_count; v++) {
    if (v->kind == VARIABLE_FLUID)
      return fail_input("%s needs natural modes, which the viscous fluid '%s' does not have. For "
                        "sound, write a scalar pressure with `inertia`",
                        name, v->key->text);
    if (node_get(v->node, "mean") && !model->physics.equations[v->first].inertia.value)
      return fail_input("%s cannot be used where a `mean` fixes the level of '%s', since that "
                        "acts as a lumped state",
                        name, v->key->text);
  }
  return 0;
}

static PetscErrorCode check_operator(const Operator *op, const char *name) {
  const Coefficient *lumped = find_lumped(op);
  if (!op->has_inertia) return fail_input("%s needs an equation with `inertia`", name);
  if (lumped)
    return fail_input("%s cannot be used where lumped states take part, and %s reads one", name,
                      lumped->label);
  if (!op->linear)
    return fail_input("%s needs linear equations, and these are nonlinear. Write them for small "
                      "motions about the state at rest",
                      name);
  return operator_is_constant(op) && !has_moving_spring(&op->physics)
             ? 0
             : fail_input("%s needs coefficients that are constant in time. Only sources and "
                          "boundary values may use t, in terms that do not multiply a state",
                          name);
}

static int count_unknowns_with_inertia(const Physics *physics) {
  int count = 0;
  for (int s = 0; s < physics->states; s++)
    for (int node = 0; physics->equations[s].inertia.value && node < physics->space->node_count;
         node++)
      count += !physics_dirichlet_at(physics, s, node);
  return count;
}

static PetscErrorCode require_modes(PdeModel *model, const char *name) {
  if (model->base.is_harmonic)
    return fail_input(
        "a harmonic model gives the response to a forcing; for %s, leave `harmonic` out", name);
  if (!model->is_read)
    return fail_input("only an observation or a derived quantity can use %s", name);
  if (model->undamped) return 0;
  PetscCall(check_variables(model, name));
  const Operator *op = create_undamped(model);
  PetscCall(check_operator(op, name));
  model->undamped = op;
  model->base.most_modes = count_unknowns_with_inertia(&model->physics);
  return 0;
}

PetscErrorCode natural_modes_define(PdeModel *model, const MeasureCall *call,
                                    const Expression **result) {
  const Physics *physics = &model->physics;
  Global global = {.kind = GLOBAL_FREQUENCY,
                   .formula = {.value = call->subject, .label = call->name}};
  PetscCall(require_modes(model, call->name));
  if (call->kind == MEASURE_NATURAL_FREQUENCY) return measure_intern(&model->base, global, result);
  global.kind = GLOBAL_SHAPE;
  while (global.state < physics->states &&
         strcmp(physics->equations[global.state].name, call->word) != 0)
    global.state++;
  if (global.state == physics->states)
    return variable_named(model, call->word)
               ? fail_input("'%s' is a vector; give mode_shape one component, such as %s_x",
                            call->word, call->word)
               : fail_input("the first argument of mode_shape must be the name of a state that is "
                            "not lumped");
  for (int axis = 0; axis < physics->mesh->dimension; axis++)
    global.place[axis] = expression_input(physics->graph, INPUT_POSITION, axis);
  return measure_intern(&model->base, global, result);
}

bool reads_only_modes(const Forward *forward) {
  for (int k = 0; k < forward->sensor_count; k++)
    if (!sensor_reads_mode(&forward->sensors[k], forward->globals)) return false;
  return forward->sensor_count > 0;
}

static bool reads_shapes(const Forward *forward) {
  for (const Sensor *s = forward->sensors; s < forward->sensors + forward->sensor_count; s++)
    if (s->input->kind == INPUT_GLOBAL &&
        forward->globals.items[s->input->index].kind == GLOBAL_SHAPE)
      return true;
  return false;
}

static PetscErrorCode refuse_failure(const PdeModel *solver) {
  VibrationStatus status = vibration_status(solver->vibration);
  if (status.is_unsymmetric)
    return fail_at(solver->equations,
                   "these equations are not symmetric, so their natural modes need not be real. "
                   "The cause may be a `velocity`, an unsymmetric tensor, or two states that act "
                   "unequally on each other, which scaling one equation may cure");
  return status.has_too_few_modes
             ? fail_input("%s: mode %d is asked for, but the mesh has fewer besides its rigid-body "
                          "motions. Use more cells or a higher order",
                          solver->base.highest_mode_origin, solver->base.highest_mode)
             : 0;
}

// The solve at the defaults fixes the shapes' signs. In a varied copy, what fails is only a failed
// solve.
PetscErrorCode natural_modes_start(PdeModel *solver) {
  SCOPED_ARENA(scratch);
  Forward *forward = &solver->base;
  const PdeModel *reference = (const PdeModel *)forward->reference;
  Variation variation = forward->context->variation;
  bool is_varied = variation.coarser || variation.is_coarse || variation.bent_table;
  const char *failure = NULL;
  if (!forward->highest_mode) return 0;
  PetscCall(vibration_create(forward->solve_context->arena,
                             (VibrationSetup){forward->solve_context->comm, solver->undamped,
                                              forward->environment, forward->start_time,
                                              forward->globals, forward->sensors,
                                              forward->sensor_count, forward->highest_mode,
                                              reference ? reference->vibration : NULL},
                             &solver->vibration));
  if (reference || (is_varied && !reads_shapes(forward))) return 0;
  PetscCall(
      vibration_solve(solver->vibration, NEW(scratch, double, forward->sensor_count), &failure));
  forward->accuracy = fmax(forward->accuracy, vibration_status(solver->vibration).accuracy);
  if (!failure) vibration_keep_signs(solver->vibration);
  return is_varied ? 0 : refuse_failure(solver);
}

void natural_modes_inspect(const PdeModel *solver, Warnings *warnings) {
  int mode = solver->vibration ? vibration_status(solver->vibration).repeated_mode : 0;
  if (mode)
    warn(warnings,
         "mode %d has the same frequency as another, to within 0.1%%, so its mode_shape may be an "
         "arbitrary mixture of "
         "theirs. Use the sum of their squares, or break the symmetry",
         mode);
}
