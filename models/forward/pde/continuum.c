// Writes the balance of forces, -div(stress) = force, as one equation for each component.
//
// In a cylinder or a sphere, the stresses across the radius r add -stress / r to the radial force.
#include "models/forward/pde/continuum.h"

#include "models/forward/pde/coefficient.h"
#include "solver/formula/complex_formula.h"
#include "solver/formula/linear_part.h"

// Whether this axis goes round the centre.
static bool is_hoop(const Mesh *mesh, int axis) {
  return axis >= AXES - (int)mesh->geometry;
}

Tensor continuum_strain(const PdeModel *model, const PdeVariable *variable, bool on_axis) {
  const Mesh *mesh = model->base.mesh;
  Expressions *graph = model->physics.graph;
  Tensor strain = {0};
  for (int a = 0; a < mesh->dimension; a++)
    for (int b = 0; b < mesh->dimension; b++) {
      const Expression *one = state_gradient(model, variable->first + a, b),
                       *other = state_gradient(model, variable->first + b, a);
      strain.at[a][b] = a == b ? one
                               : formula_product(graph, expression_number(graph, 0.5),
                                                 formula_sum(graph, one, other));
    }
  const Expression *radius = expression_input(graph, INPUT_POSITION, 0),
                   *hoop = formula_quotient(graph, state_value(model, variable->first), radius);
  if (on_axis)
    hoop = complex_choose(
        graph,
        expression_binary(graph, OP_LESS, expression_number(graph, 1e-7 * mesh->high[0]), radius),
        hoop, strain.at[0][0]);
  for (int axis = 1; axis < AXES; axis++)
    if (is_hoop(mesh, axis)) strain.at[axis][axis] = hoop;
  return strain;
}

PetscErrorCode continuum_balance(PdeModel *model, PdeVariable *variable, Tensor stress,
                                 const Expression *const *materials, int count) {
  const Mesh *mesh = model->base.mesh;
  Expressions *graph = model->physics.graph;
  const char *label =
      arena_format(model->base.context->arena, "the stress of '%s'", variable->key->text);
  const SharpFactors *sharp = sharp_factors_of(model, materials, count);
  for (int a = 0; a < mesh->dimension; a++)
    for (int b = 0; b < mesh->dimension; b++)
      PetscCall(coefficient_derive(model, label, formula_difference(graph, NULL, stress.at[a][b]),
                                   sharp, &model->physics.equations[variable->first + a].flux[b]));
  Equation *radial = &model->physics.equations[variable->first];
  const Expression *force = radial->body_force.value;
  for (int axis = 1; axis < AXES; axis++)
    if (is_hoop(mesh, axis))
      force = formula_difference(graph, force,
                                 formula_quotient(graph, stress.at[axis][axis],
                                                  expression_input(graph, INPUT_POSITION, 0)));
  return coefficient_derive(model, label, force, sharp, &radial->body_force);
}

PetscErrorCode continuum_read(PdeModel *model, const PdeVariable *variable, const Node *section,
                              const char *key, const Expression **formula) {
  const Formula *compiled = NULL;
  const Node *node = node_get(section, key);
  *formula = NULL;
  if (!node) return 0;
  PetscCall(coefficient_compile(
      model, node,
      arena_format(model->base.context->arena, "the %s of '%s'", key, variable->key->text),
      OF_STATES, &compiled));
  *formula = compiled->expression;
  return 0;
}
