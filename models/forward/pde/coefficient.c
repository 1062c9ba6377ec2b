// Compiles a term's formula, checks it against its role, and differentiates it.
#include "models/forward/pde/coefficient.h"

PetscErrorCode coefficient_complete(PdeModel *model, Role role, Coefficient *coefficient) {
  Context *context = model->base.context;
  Expressions *graph = context->scope->graph;
  const Expression *scanned[] = {
      coefficient->value,
      expression_binary(graph, OP_DIVIDE, expression_number(graph, 1), coefficient->value)};
  coefficient->sharp =
      sharp_factors_create(context->arena, graph, scanned, role == ROLE_DIFFUSION ? 2 : 1,
                           (Inputs){INPUT_POSITION, 0, model->base.mesh->dimension});
  return forward_differentiate(&model->base, &coefficient->value, 1, &coefficient->slopes);
}

const SharpFactors *sharp_factors_of(const PdeModel *model, const Expression *const *formulas,
                                     int count) {
  SCOPED_ARENA(scratch);
  Expressions *graph = model->physics.graph;
  const Expression **scanned = NEW(scratch, const Expression *, 2 * count);
  for (int k = 0; k < count; k++) {
    scanned[k] = formulas[k];
    scanned[count + k] =
        expression_binary(graph, OP_DIVIDE, expression_number(graph, 1), formulas[k]);
  }
  return sharp_factors_create(model->base.context->arena, graph, scanned, 2 * count,
                              (Inputs){INPUT_POSITION, 0, model->base.mesh->dimension});
}

PetscErrorCode coefficient_derive(PdeModel *model, const char *label, const Expression *value,
                                  const SharpFactors *sharp, Coefficient *coefficient) {
  if (!value) return 0;
  *coefficient = (Coefficient){.value = value, .sharp = sharp, .label = label};
  timing_note_formula(&model->base, &model->timing, value);
  return forward_differentiate(&model->base, &coefficient->value, 1, &coefficient->slopes);
}

PetscErrorCode condition_add(const EquationReader *reader, const Node *node, const char *name,
                             const Expression *formula) {
  Arena *arena = reader->model->base.context->arena;
  Equation *equation = reader->equation;
  Coefficient condition = {
      .value = formula, .label = arena_format(arena, "for '%s', the %s", reader->key->text, name)};
  if (!formula || (!formula->reads && !(formula->number > 0 && isfinite(formula->number))))
    return fail_at(node, "%s is not a positive number", condition.label);
  // As with a diffusion, one that depends on a state may dip below 0 on the way to the solution.
  if (!formula->reads || formula->degree) return 0;
  PetscCall(forward_differentiate(&reader->model->base, &formula, 1, &condition.slopes));
  APPEND(arena, equation->conditions, equation->condition_count, condition);
  return 0;
}

static bool zero_is_absent(Role role) {
  return role != ROLE_DIRICHLET && role != ROLE_CONTENT && role != ROLE_INITIAL;
}

static bool holds_at_nodes(Role role) {
  return role == ROLE_DIRICHLET || role == ROLE_STORAGE || role == ROLE_POINT_SOURCE;
}

PetscErrorCode coefficient_read(const EquationReader *reader, const Node *node, Role role,
                                const char *name, Coefficient *coefficient) {
  if (!node) return 0;
  PdeModel *model = reader->model;
  Context *context = model->base.context;
  const Formula *formula = NULL;
  const char *label = arena_format(context->arena, "the %s of '%s'", name, reader->equation->name);
  PetscCall(formula_compile(model->base.scope, node, label,
                            role == ROLE_INITIAL ? OF_PLACE : OF_STATES, &formula));
  const Expression *value = formula->expression;
  if (formula_is_constant(formula) && value->number == 0 && zero_is_absent(role)) return 0;
  *coefficient = (Coefficient){.value = value, .label = label};
  if (role != ROLE_INITIAL) timing_note_formula(&model->base, &model->timing, value);
  if ((role == ROLE_DIFFUSION || role == ROLE_STORAGE || role == ROLE_INERTIA) &&
      formula_is_constant(formula) && value->number < 0)
    return fail_at(node, "%s is negative", label);
  if (holds_at_nodes(role) && physics_reads_gradient(&model->physics, value))
    return fail_at(node,
                   "%s holds at the nodes, where there is no gradient. Use it in a flux, a "
                   "source, a content, a velocity or a diffusion",
                   label);
  return coefficient_complete(model, role, coefficient);
}
