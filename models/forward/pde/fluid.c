// The Navier-Stokes equations of an incompressible fluid, on Taylor and Hood's elements (1973):
//   density (u . grad) u - div(2 viscosity strain - p I) = force,   div u = 0.
#include "models/forward/pde/fluid.h"

#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/continuum.h"
#include "solver/formula/linear_part.h"
#include "solver/mesh/quadrature_rule.h"

static Tensor stress_of(const PdeModel *model, const PdeVariable *variable,
                        const Expression *viscosity, Tensor strain) {
  Expressions *graph = model->physics.graph;
  const Expression *pressure = state_value(model, variable->first + variable->components);
  Tensor stress = {0};
  for (int a = 0; a < AXES; a++)
    for (int b = 0; b < AXES; b++)
      stress.at[a][b] = formula_difference(
          graph,
          formula_product(graph, viscosity,
                          formula_product(graph, expression_number(graph, 2), strain.at[a][b])),
          a == b ? pressure : NULL);
  return stress;
}

static PetscErrorCode add_convection(PdeModel *model, const PdeVariable *variable,
                                     const Expression *density) {
  Expressions *graph = model->physics.graph;
  const char *label =
      arena_format(model->base.context->arena, "the momentum of '%s'", variable->key->text);
  for (int a = 0; a < variable->components; a++) {
    const Expression *along = NULL;
    for (int b = 0; b < variable->components; b++)
      along = formula_sum(graph, along,
                          formula_product(graph, state_value(model, variable->first + b),
                                          state_gradient(model, variable->first + a, b)));
    PetscCall(coefficient_derive(
        model, label, formula_difference(graph, NULL, formula_product(graph, density, along)), NULL,
        &model->physics.equations[variable->first + a].body_force));
  }
  return 0;
}

// Free of traction, a jet would spread as it leaves. The "do nothing" condition,
// viscosity du/dn = p n, lets a developed flow pass unchanged (Heywood, Rannacher and Turek 1996).
static PetscErrorCode add_outflow(PdeModel *model, const PdeVariable *variable,
                                  const Expression *viscosity) {
  Expressions *graph = model->physics.graph;
  for (int a = 0; a < variable->components; a++) {
    Equation *equation = &model->physics.equations[variable->first + a];
    for (int b = 0; b < variable->components; b++)
      PetscCall(coefficient_derive(
          model, equation->flux[a].label,
          formula_difference(
              graph, NULL,
              formula_product(graph, viscosity, state_gradient(model, variable->first + b, a))),
          equation->flux[a].sharp, &equation->outflow[b]));
  }
  return 0;
}

PetscErrorCode fluid_read(PdeModel *model, PdeVariable *variable) {
  const Node *section = node_get(variable->node, "fluid");
  const Expression *materials[2] = {NULL}, *divergence = NULL; // the viscosity, and the density
  EquationReader reader = variable_reader(model, variable, 0);
  PetscCall(node_expect_map(section, "fluid", "viscosity, density"));
  PetscCall(node_require(section, "viscosity", "a fluid", &(const Node *){NULL}));
  PetscCall(continuum_read(model, variable, section, "viscosity", &materials[0]));
  PetscCall(continuum_read(model, variable, section, "density", &materials[1]));
  if (model->base.is_harmonic && materials[1] && !expression_is(materials[1], 0))
    return fail_at(node_get(section, "density"),
                   "a fluid's `density` gives it convection, which is not linear. In a harmonic "
                   "model, give the density as `storage` only");
  PetscCall(condition_add(&reader, section, "viscosity", materials[0]));
  if (materials[1] && !expression_is(materials[1], 0))
    PetscCall(condition_add(&reader, section, "density", materials[1]));
  Tensor within = continuum_strain(model, variable, false);
  variable->strain = continuum_strain(model, variable, true);
  variable->stress = stress_of(model, variable, materials[0], variable->strain);
  PetscCall(add_convection(model, variable, materials[1]));
  PetscCall(continuum_balance(model, variable, stress_of(model, variable, materials[0], within),
                              materials, materials[1] ? 2 : 1));
  PetscCall(add_outflow(model, variable, materials[0]));
  for (int axis = 0; axis < AXES; axis++)
    divergence = formula_sum(model->physics.graph, divergence, within.at[axis][axis]);
  return coefficient_derive(
      model,
      arena_format(model->base.context->arena, "the divergence of '%s'", variable->key->text),
      divergence, NULL, &model->physics.equations[variable->first + variable->components].source);
}

static bool lets_through(const PdeModel *model, const PdeVariable *variable, Facet facet) {
  SCOPED_ARENA(scratch);
  const Physics *physics = &model->physics;
  Cell cell;
  QuadraturePoint point;
  int count = 0, first = 0;
  const int *nodes = space_part_nodes(scratch, physics->space, variable->order,
                                      &(Part){.facet_count = 1, .facets = &facet}, &count);
  mesh_cell(physics->mesh, facet.cell, &cell);
  while (!shape_face_has(cell.shape, facet.face, first)) first++;
  rule_point(rule_for(cell.shape, facet.face), first, &cell, physics->mesh->geometry, &point);
  for (int k = 0; k < count; k++)
    for (int axis = 0; axis < variable->components; axis++)
      if (fabs(point.normal[axis]) > 1e-6 &&
          !physics_dirichlet_at(physics, variable->first + axis, nodes[k]))
        return true;
  return false;
}

bool fluid_is_enclosed(const PdeModel *model, const PdeVariable *variable) {
  const Part *exterior = &model->base.mesh->exterior;
  for (int f = 0; f < exterior->facet_count; f++)
    if (lets_through(model, variable, exterior->facets[f])) return false;
  return true;
}
