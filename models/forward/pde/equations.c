#include "models/forward/pde/pde_model.h"

#include <string.h>

static const char *const SIDE_NAMES[SIDES] = {"x_min", "x_max", "y_min", "y_max", "z_min", "z_max"};

typedef struct {
  PdeModel *model;
  const Node *key, *node;
  Equation *equation;
} Reader;

// A term that is the constant 0 is left absent, unless it is a value, which has to be kept.
static PetscErrorCode read_coefficient(const Reader *reader, const Node *node, const char *term,
                                       Coefficient *coefficient) {
  if (!node) return 0;
  Context *context = reader->model->base.context;
  const Formula *formula = NULL;
  bool is_initial = coefficient == &reader->equation->initial,
       is_value = is_initial || strstr(term, "value");
  const char *label = arena_format(context->arena, "the %s of '%s'", term, reader->key->text);
  PetscCall(
      formula_compile(context->scope, node, label, is_initial ? OF_PLACE : OF_STATES, &formula));
  const Expression *value = formula->expression;
  if (formula_is_constant(formula) && value->number == 0 && !is_value) return 0;
  *coefficient = (Coefficient){.value = value, .label = label};
  if (!is_initial) timing_note_formula(&reader->model->base, &reader->model->timing, value);
  bool must_be_positive = strcmp(term, "diffusion") == 0 || strcmp(term, "storage") == 0;
  if (must_be_positive && formula_is_constant(formula) && value->number < 0)
    return fail_at(node, "%s is negative", label);
  return forward_differentiate(&reader->model->base, &value, 1, &coefficient->slopes);
}

static PetscErrorCode read_per_axis(const Reader *reader, const char *term,
                                    Coefficient *coefficients) {
  const Node *node = node_get(reader->node, term);
  int count = node_length(node), dimension = reader->model->mesh.dimension;
  bool may_be_one = coefficients == reader->equation->diffusion && count == 1;
  if (node && count != dimension && !may_be_one)
    return fail_at(node, "%s needs a list with one formula for each of the %d axes", term,
                   dimension);
  for (int axis = 0; axis < count; axis++)
    PetscCall(read_coefficient(reader, node_item(node, axis), term, &coefficients[axis]));
  return 0;
}

static PetscErrorCode read_condition(const Reader *reader, const Node *node, int side) {
  Boundary *boundary = &reader->equation->boundary[side];
  const char *name = SIDE_NAMES[side];
  if (node_is(node, "outflow")) {
    boundary->kind = BOUNDARY_OUTFLOW;
    return 0;
  }
  if (node->kind == NODE_MAP)
    PetscCall(node_expect_map(node, "a boundary condition", "value, flux"));
  if (node->kind != NODE_MAP || node->count != 1 || node->items[0]->kind == NODE_NULL)
    return fail_at(
        node, "the condition at %s must be one of {value: FORMULA}, {flux: FORMULA} and outflow",
        name);
  boundary->kind = node_get(node, "value") ? BOUNDARY_VALUE : BOUNDARY_FLUX;
  const char *term =
      arena_format(reader->model->base.context->arena, "%s %s", name, node->keys[0]->text);
  return read_coefficient(reader, node->items[0], term, &boundary->given);
}

static bool has_transport(const Equation *equation) {
  for (int axis = 0; axis < AXES; axis++)
    if (equation->diffusion[axis].value || equation->velocity[axis].value) return true;
  return false;
}

static PetscErrorCode read_boundary(const Reader *reader) {
  static const char *const keys[AXES] = {"all, x_min, x_max", "all, x_min, x_max, y_min, y_max",
                                         "all, x_min, x_max, y_min, y_max, z_min, z_max"};
  const Mesh *mesh = &reader->model->mesh;
  const Node *boundary = node_get(reader->node, "boundary");
  PetscCall(node_expect_map(boundary, "boundary", keys[mesh->dimension - 1]));
  for (int side = 0; side < 2 * mesh->dimension; side++) {
    const Node *own = node_get(boundary, SIDE_NAMES[side]),
               *condition = own ? own : node_get(boundary, "all");
    bool is_axis = side == 0 && mesh->geometry != CARTESIAN && mesh->low[0] == 0;
    if (!condition || (is_axis && !own)) continue;
    PetscCall(read_condition(reader, condition, side));
    if (is_axis && reader->equation->boundary[side].given.value)
      return fail_at(own, "x = 0 is the centre of this geometry, not a boundary. Leave x_min out, "
                          "or start x at the radius of the well or source");
  }
  return 0;
}

static PetscErrorCode read_equation(const Reader *reader) {
  Equation *equation = reader->equation;
  const Node *node = reader->node;
  const char *what =
      arena_format(reader->model->base.context->arena, "the equation of '%s'", reader->key->text);
  PetscCall(node_expect_map(node, what, "storage, diffusion, velocity, source, initial, boundary"));
  PetscCall(read_coefficient(reader, node_get(node, "storage"), "storage", &equation->storage));
  PetscCall(read_per_axis(reader, "diffusion", equation->diffusion));
  PetscCall(read_per_axis(reader, "velocity", equation->velocity));
  PetscCall(read_coefficient(reader, node_get(node, "source"), "source", &equation->source));
  PetscCall(
      read_coefficient(reader, node_get(node, "initial"), "initial state", &equation->initial));
  equation->isotropic = node_length(node_get(node, "diffusion")) == 1;
  return read_boundary(reader);
}

// The states whose level, and not only whose gradient, an equation feels.
static uint64_t levels_felt(const Equation *equation, int state) {
  uint64_t felt = coefficient_states(&equation->source), own = UINT64_C(1) << (unsigned)state;
  if (equation->storage.value) felt |= own;
  for (int side = 0; side < SIDES; side++) {
    const Boundary *boundary = &equation->boundary[side];
    felt |= coefficient_states(&boundary->given);
    if (boundary->kind == BOUNDARY_VALUE && has_transport(equation)) felt |= own;
    if (boundary->kind == BOUNDARY_OUTFLOW && equation->velocity[side / 2].value) felt |= own;
  }
  return felt;
}

// An equation that feels no level conserves its total, and a state whose level no equation feels
// can be shifted at will. Either makes the system singular.
static PetscErrorCode check_uniqueness(const PdeModel *model) {
  const Physics *physics = &model->physics;
  uint64_t felt = 0;
  for (int s = 0; s < physics->states; s++) felt |= levels_felt(&physics->equations[s], s);
  for (int s = 0; s < physics->states; s++) {
    const Node *key = model->equations->keys[s];
    if (!levels_felt(&physics->equations[s], s) || !((felt >> (unsigned)s) & 1U))
      return fail_at(
          key,
          "the steady equation of '%s' has no unique solution: nothing fixes its level. Give it a "
          "boundary `value`, "
          "a flux or source that depends on '%s', or `storage` to make it time-dependent",
          key->text, key->text);
  }
  return 0;
}

PetscErrorCode equations_read(PdeModel *model) {
  int count = model->equations->count;
  model->physics = (Physics){&model->mesh, count, NEW(model->base.context->arena, Equation, count)};
  for (int s = 0; s < count; s++)
    PetscCall(read_equation(&(Reader){model, model->equations->keys[s], model->equations->items[s],
                                      &model->physics.equations[s]}));
  return check_uniqueness(model);
}
