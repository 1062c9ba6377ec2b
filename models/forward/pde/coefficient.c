// Compiles a term's formula, checks it against its role, and differentiates it.
#include "models/forward/pde/coefficient.h"

#include "models/forward/harmonic.h"
#include "solver/formula/linear_part.h"

PetscErrorCode coefficient_compile(PdeModel *model, const Node *node, const char *what,
                                   unsigned allowed, const Formula **formula) {
  bool is_harmonic = model->base.is_harmonic;
  PetscCall(formula_compile(model->base.scope, node, what,
                            allowed | (is_harmonic ? MAY_BE_COMPLEX : 0), formula));
  return is_harmonic ? harmonic_check_degree(*formula, what, 1) : 0;
}

PetscErrorCode coefficient_complete(PdeModel *model, Role role, Coefficient *coefficient) {
  Context *context = model->base.context;
  Expressions *graph = context->scope->graph;
  if (expression_is_complex(coefficient->value)) return 0;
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
  const Expression **scanned = NEW(scratch, const Expression *, 3 * count);
  int total = 2 * count;
  for (int k = 0; k < count; k++) {
    scanned[k] = expression_real(formulas[k]);
    scanned[count + k] =
        expression_binary(graph, OP_DIVIDE, expression_number(graph, 1), scanned[k]);
    if (expression_is_complex(formulas[k])) scanned[total++] = expression_imag(graph, formulas[k]);
  }
  return sharp_factors_create(model->base.context->arena, graph, scanned, total,
                              (Inputs){INPUT_POSITION, 0, model->base.mesh->dimension});
}

PetscErrorCode coefficient_derive(PdeModel *model, const char *label, const Expression *value,
                                  const SharpFactors *sharp, Coefficient *coefficient) {
  if (!value) return 0;
  *coefficient = (Coefficient){.value = value, .sharp = sharp, .label = label};
  if (expression_is_complex(value)) return 0;
  timing_note_formula(&model->base, &model->timing, value);
  return forward_differentiate(&model->base, &coefficient->value, 1, &coefficient->slopes);
}

PetscErrorCode condition_add(const EquationReader *reader, const Node *node, const char *name,
                             const Expression *formula) {
  Arena *arena = reader->model->base.context->arena;
  Equation *equation = reader->equation;
  formula = formula_real(formula);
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

// A factor of the state may not depend on the states. One that moves into a source or a flux is no
// longer tested for its sign there, and so gets a condition.
static PetscErrorCode check_amplitude(const EquationReader *reader, const Formula *formula,
                                      Role role, const char *name, const char *label) {
  const Expression *value = formula->expression;
  bool moves = role == ROLE_STORAGE || role == ROLE_INERTIA ||
               (role == ROLE_DIFFUSION && expression_is_complex(value));
  if (moves || role_is_transport(role)) PetscCall(harmonic_check_degree(formula, label, 0));
  return moves && formula_real(value) ? condition_add(reader, formula->node, name, value) : 0;
}

PetscErrorCode coefficient_read(const EquationReader *reader, const Node *node, Role role,
                                const char *name, Coefficient *coefficient) {
  if (!node) return 0;
  PdeModel *model = reader->model;
  Context *context = model->base.context;
  const Formula *formula = NULL;
  const char *label = arena_format(context->arena, "the %s of '%s'", name, reader->equation->name);
  PetscCall(coefficient_compile(model, node, label, role == ROLE_INITIAL ? OF_PLACE : OF_STATES,
                                &formula));
  const Expression *value = formula->expression;
  if (formula_is_constant(formula) && expression_is(value, 0) && zero_is_absent(role)) return 0;
  *coefficient = (Coefficient){.value = value, .label = label};
  if (role != ROLE_INITIAL) timing_note_formula(&model->base, &model->timing, value);
  if ((role == ROLE_DIFFUSION || role == ROLE_STORAGE || role == ROLE_INERTIA) &&
      formula_is_constant(formula) && value->number < 0)
    return fail_at(node, "%s is negative", label);
  if (model->base.is_harmonic) PetscCall(check_amplitude(reader, formula, role, name, label));
  if (holds_at_nodes(role) && physics_reads_gradient(&model->physics, value))
    return fail_at(node,
                   "%s holds at the nodes, where there is no gradient. Use it in a flux, a "
                   "source, a content, a velocity or a diffusion",
                   label);
  return coefficient_complete(model, role, coefficient);
}
