// Splits a harmonic PDE's equations into real and imaginary parts. With w = 2 pi frequency, each is
//   div(velocity u - diffusion grad u + flux) = source - i w (storage u + content) + w^2 inertia u.
// A real diffusion or velocity acts on each part alone. A complex one mixes them, and joins the
// flux.
#include "models/forward/pde/amplitudes.h"

#include "models/forward/harmonic.h"
#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/implied_terms.h"
#include "models/forward/pde/variables.h"
#include "solver/formula/linear_part.h"

// Reading the formula may add globals, and so move them all.
PetscErrorCode amplitudes_read_lumped(Forward *forward, const Node *key, const Node *node) {
  const Expression *source = NULL, *state = scope_find(forward->scope, key->text)->value;
  const char *label = arena_format(forward->context->arena, "the equation of '%s'", key->text);
  int known = forward->globals.count;
  PetscCall(harmonic_read_source(forward, key, node, OF_WHOLE, &source));
  if (!source->degree) return fail_at(key, "%s depends on no state", label);
  for (int k = known; k < forward->globals.count; k++) {
    const Global *measure = &forward->globals.items[k];
    if (measure->kind == GLOBAL_MAXIMUM ||
        (measure->formula.value && measure->formula.value->degree == NONLINEAR))
      return fail_at(
          key, "a harmonic model must be linear in its states, and a measure in %s is not", label);
  }
  const Expression *parts[] = {expression_real(source),
                               expression_imag(forward->scope->graph, source)};
  for (int part = 0; part < 2; part++)
    forward->globals.items[state->operands[part]->index].formula =
        (Coefficient){.value = parts[part], .label = label};
  return 0;
}

static bool is_complex(const Coefficient *coefficient) {
  return coefficient->value && expression_is_complex(coefficient->value);
}

static void add_to(Expressions *graph, Coefficient *sum, const Expression *term,
                   const char *label) {
  sum->value = formula_sum(graph, sum->value, term);
  if (term && !sum->label) sum->label = label;
}

// The flux keeps the sharp factors of the materials in it, since its own form hides them.
static void move_to_flux(const PdeModel *model, int state, Equation *equation) {
  Expressions *graph = model->physics.graph;
  const Equation written = *equation;
  for (int axis = 0; axis < model->base.mesh->dimension; axis++) {
    const Coefficient *diffusion = &written.diffusion[written.isotropic ? 0 : axis],
                      *velocity = &written.velocity[axis];
    const Expression *materials[3] = {written.flux[axis].value};
    int count = materials[0] != NULL;
    if (is_complex(diffusion)) {
      const Expression *flux = formula_product(graph, materials[count++] = diffusion->value,
                                               state_gradient(model, state, axis));
      add_to(graph, &equation->flux[axis], formula_difference(graph, NULL, flux), diffusion->label);
      equation->diffusion[axis] = (Coefficient){0};
    }
    if (is_complex(velocity)) {
      const Expression *flux =
          formula_product(graph, materials[count++] = velocity->value, state_value(model, state));
      add_to(graph, &equation->flux[axis], flux, velocity->label);
      add_to(graph, &equation->outflow[axis], flux, velocity->label);
      equation->velocity[axis] = (Coefficient){0};
    }
    if (is_complex(diffusion) || is_complex(velocity))
      equation->flux[axis].sharp = sharp_factors_of(model, materials, count);
  }
}

static void move_to_source(const PdeModel *model, int state, Equation *equation) {
  Expressions *graph = model->physics.graph;
  const Expression *u = state_value(model, state),
                   *momentum =
                       formula_product(graph, equation->inertia.value, complex_rate(graph, u)),
                   *stored = formula_sum(graph, formula_product(graph, equation->storage.value, u),
                                         formula_sum(graph, equation->content.value, momentum));
  if (!stored) return;
  equation->source = (Coefficient){
      .value = formula_difference(graph, equation->source.value, complex_rate(graph, stored)),
      .label = arena_format(model->base.context->arena, "the source, storage or inertia of '%s'",
                            equation->name)};
  equation->storage = equation->content = equation->inertia = (Coefficient){0};
}

static void move_damping(const PdeModel *model, int state, Equation *equation) {
  Expressions *graph = model->physics.graph;
  for (int k = 0; k < equation->boundary_count; k++) {
    Boundary *boundary = &equation->boundaries[k];
    const Expression *resistance = formula_product(graph, boundary->damping.value,
                                                   complex_rate(graph, state_value(model, state)));
    add_to(graph, &boundary->given, formula_difference(graph, NULL, resistance),
           boundary->damping.label);
    boundary->damping = (Coefficient){0};
  }
}

// Takes the real or the imaginary part of an equation's formulas.
typedef struct {
  PdeModel *model;
  const Node *key;
  bool is_imaginary;
} Splitter;

static PetscErrorCode take_part(const Splitter *splitter, Role role, Coefficient *coefficient) {
  PdeModel *model = splitter->model;
  if (!coefficient->value) return 0;
  if (coefficient->value->degree == NONLINEAR)
    return fail_at(splitter->key, "a harmonic model must be linear in its states, and %s is not",
                   coefficient->label);
  const Expression *part = splitter->is_imaginary
                               ? expression_imag(model->physics.graph, coefficient->value)
                               : expression_real(coefficient->value);
  const SharpFactors *of_materials = role == ROLE_FLUX ? coefficient->sharp : NULL;
  if (expression_is(part, 0) && role != ROLE_DIRICHLET) {
    *coefficient = (Coefficient){0};
    return 0;
  }
  coefficient->value = part;
  if (of_materials)
    return coefficient_derive(model, coefficient->label, part, of_materials, coefficient);
  return coefficient_complete(model, role, coefficient);
}

static PetscErrorCode split_points(const Splitter *splitter, Equation *equation) {
  const PointSource *written = equation->points;
  int count = equation->point_count;
  equation->points = NULL;
  equation->point_count = 0;
  for (int k = 0; k < count; k++) {
    PointSource point = written[k];
    PetscCall(take_part(splitter, ROLE_POINT_SOURCE, &point.rate));
    if (point.rate.value)
      APPEND(splitter->model->base.context->arena, equation->points, equation->point_count, point);
  }
  return 0;
}

static PetscErrorCode split_equation(const Splitter *splitter, Equation *equation) {
  PdeModel *model = splitter->model;
  Arena *arena = model->base.context->arena;
  PetscCall(take_part(splitter, ROLE_SOURCE, &equation->source));
  PetscCall(take_part(splitter, ROLE_FLUX, &equation->body_force));
  for (int axis = 0; axis < AXES; axis++) {
    PetscCall(take_part(splitter, ROLE_FLUX, &equation->flux[axis]));
    PetscCall(take_part(splitter, ROLE_FLUX, &equation->outflow[axis]));
  }
  equation->boundaries = COPY(arena, Boundary, equation->boundaries, equation->boundary_count);
  for (int k = 0; k < equation->boundary_count; k++) {
    Boundary *boundary = &equation->boundaries[k];
    PetscCall(take_part(splitter,
                        boundary->kind == BOUNDARY_DIRICHLET ? ROLE_DIRICHLET : ROLE_NEUMANN,
                        &boundary->given));
    PetscCall(take_part(splitter, ROLE_NEUMANN, &boundary->pressure));
  }
  PetscCall(split_points(splitter, equation));
  return equation->components ? 0 : equation_add_upwinding(model, equation);
}

PetscErrorCode amplitudes_split(PdeModel *model) {
  Physics *physics = &model->physics;
  int written = physics->states / 2;
  model->amplitudes = COPY(model->base.context->arena, Equation, physics->equations, written);
  for (int s = 0; s < written; s++) {
    const Node *key = variable_of_state(model, s)->key;
    Equation *real = &physics->equations[s], *imaginary = real + written;
    for (int axis = 0; axis < AXES; axis++)
      if (is_complex(&real->diffusion[axis]) && require_gradients(model))
        return fail_at(key, "%s", error_message());
    move_to_flux(model, s, real);
    move_to_source(model, s, real);
    move_damping(model, s, real);
    *imaginary = *real;
    imaginary->first_component += written;
    imaginary->condition_count = 0;
    PetscCall(split_equation(&(Splitter){model, key, false}, real));
    PetscCall(split_equation(&(Splitter){model, key, true}, imaginary));
  }
  return 0;
}
