#include "models/forward/pde/pde_model.h"

#include <string.h>

PetscErrorCode coefficient_read(const EquationReader *reader, const Node *node, const char *term,
                                bool is_kept, Coefficient *coefficient) {
  if (!node) return 0;
  Context *context = reader->model->base.context;
  const Formula *formula = NULL;
  bool is_initial = coefficient == &reader->equation->initial;
  const char *label = arena_format(context->arena, "the %s of '%s'", term, reader->key->text);
  PetscCall(
      formula_compile(context->scope, node, label, is_initial ? OF_PLACE : OF_STATES, &formula));
  const Expression *value = formula->expression;
  if (formula_is_constant(formula) && value->number == 0 && !is_kept) return 0;
  *coefficient = (Coefficient){.value = value, .label = label};
  if (!is_initial) timing_note_formula(&reader->model->base, &reader->model->timing, value);
  bool must_be_positive = strcmp(term, "diffusion") == 0 || strcmp(term, "storage") == 0;
  if (must_be_positive && formula_is_constant(formula) && value->number < 0)
    return fail_at(node, "%s is negative", label);
  return coefficient_complete(reader->model, strcmp(term, "diffusion") == 0, coefficient);
}

static PetscErrorCode read_per_axis(const EquationReader *reader, const char *term,
                                    Coefficient *coefficients) {
  const Node *node = node_get(reader->node, term);
  int count = node_length(node), dimension = reader->model->mesh.dimension;
  bool may_be_one = coefficients == reader->equation->diffusion && count == 1;
  if (node && count != dimension && !may_be_one)
    return fail_at(node, "%s needs a list with one formula for each of the %d axes", term,
                   dimension);
  for (int axis = 0; axis < count; axis++)
    PetscCall(coefficient_read(reader, node_item(node, axis), term, false, &coefficients[axis]));
  return 0;
}

static bool has_transport(const Equation *equation) {
  for (int axis = 0; axis < AXES; axis++)
    if (equation->diffusion[axis].value || equation->velocity[axis].value) return true;
  return false;
}

static PetscErrorCode read_storage(const EquationReader *reader) {
  Equation *equation = reader->equation;
  const Node *storage = node_get(reader->node, "storage"),
             *content = node_get(reader->node, "content");
  int state = (int)(equation - reader->model->physics.equations);
  if (storage && content)
    return fail_at(content,
                   "give `storage` or `content`, not both: storage is the slope of content");
  PetscCall(coefficient_read(reader, storage, "storage", false, &equation->storage));
  PetscCall(coefficient_read(reader, content, "content", true, &equation->content));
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
                            "storage, content, diffusion, velocity, source, initial, boundary"));
  PetscCall(read_storage(reader));
  PetscCall(read_per_axis(reader, "diffusion", equation->diffusion));
  PetscCall(read_per_axis(reader, "velocity", equation->velocity));
  PetscCall(coefficient_read(reader, node_get(node, "source"), "source", false, &equation->source));
  PetscCall(coefficient_read(reader, node_get(node, "initial"), "initial state", true,
                             &equation->initial));
  equation->isotropic = node_length(node_get(node, "diffusion")) == 1;
  PetscCall(equation_add_upwinding(reader->model, equation));
  PetscCall(equation_weigh_initial(reader->model, equation));
  return boundaries_read(reader);
}

// The states whose level, and not only whose gradient, an equation feels.
static uint64_t levels_felt(const Physics *physics, int state) {
  const Equation *equation = &physics->equations[state];
  uint64_t felt = coefficient_states(&equation->source), own = UINT64_C(1) << (unsigned)state;
  if (equation->storage.value || equation->content.value) felt |= own;
  FOR_BOUNDARIES(boundary, equation) {
    felt |= coefficient_states(&boundary->given);
    if (boundary->kind == BOUNDARY_VALUE && has_transport(equation)) felt |= own;
    for (int axis = 0; boundary->kind == BOUNDARY_OUTFLOW && axis < AXES; axis++)
      if (equation->velocity[axis].value && boundary_faces_axis(physics->mesh, boundary, axis))
        felt |= own;
  }
  return felt;
}

// An equation that feels no level conserves its total, and a state whose level no equation feels
// can be shifted at will. Either makes the system singular.
static PetscErrorCode check_uniqueness(const PdeModel *model) {
  const Physics *physics = &model->physics;
  uint64_t felt = 0;
  for (int s = 0; s < physics->states; s++) felt |= levels_felt(physics, s);
  for (int s = 0; s < physics->states; s++) {
    const Node *key = model->equations->keys[s];
    if (!levels_felt(physics, s) || !((felt >> (unsigned)s) & 1U))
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
  model->physics = (Physics){&model->mesh, count, NEW(model->base.context->arena, Equation, count),
                             model->base.context->variation.coarser};
  for (int s = 0; s < count; s++)
    PetscCall(
        read_equation(&(EquationReader){model, model->equations->keys[s],
                                        model->equations->items[s], &model->physics.equations[s]}));
  return check_uniqueness(model);
}
