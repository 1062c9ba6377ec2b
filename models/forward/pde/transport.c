// Reads the terms under the divergence. A diffusion tensor that is not diagonal joins the `flux`.
#include "models/forward/pde/transport.h"

#include "models/forward/pde/coefficient.h"
#include "models/forward/pde/elastic.h"
#include "models/forward/pde/fluid.h"
#include "models/forward/pde/variables.h"
#include "solver/formula/linear_part.h"

static PetscErrorCode read_per_axis(const EquationReader *reader, Role role, const char *term,
                                    Coefficient *coefficients) {
  const Node *node = node_get(reader->node, term);
  int count = node_length(node), dimension = reader->model->base.mesh->dimension;
  bool may_be_one = role == ROLE_DIFFUSION && count == 1;
  if (node && count != dimension && !may_be_one)
    return fail_at(node, "%s needs a list with one formula for each of the %d axes", term,
                   dimension);
  for (int axis = 0; axis < count; axis++)
    PetscCall(coefficient_read(reader, node_item(node, axis), role, term, &coefficients[axis]));
  return 0;
}

// No principal minor of the real, symmetric part may be negative. Rounding is allowed for, since a
// dispersion along the flow alone is singular.
static PetscErrorCode require_semidefinite(const EquationReader *reader, const Node *node,
                                           Tensor diffusion) {
  Expressions *graph = reader->model->physics.graph;
  const Expression *part[AXES][AXES] = {{0}}, *determinant = NULL;
  int dimension = reader->model->base.mesh->dimension;
  for (int a = 0; a < dimension; a++)
    for (int b = 0; b < dimension; b++)
      part[a][b] =
          formula_product(graph, expression_number(graph, a == b ? 0.5 + 1e-9 : 0.5),
                          formula_real(formula_sum(graph, diffusion.at[a][b], diffusion.at[b][a])));
  for (int a = 0; a < dimension; a++) {
    int b = (a + 1) % dimension, c = (a + 2) % dimension;
    const Expression *minor =
        formula_difference(graph, formula_product(graph, part[a][a], part[b][b]),
                           formula_product(graph, part[a][b], part[a][b]));
    if (part[a][a])
      PetscCall(condition_add(reader, node, "diffusion along some direction", part[a][a]));
    if (minor) PetscCall(condition_add(reader, node, "diffusion along some direction", minor));
    if (dimension == AXES)
      determinant = formula_sum(
          graph, determinant,
          formula_product(graph, part[0][a],
                          formula_difference(graph, formula_product(graph, part[1][b], part[2][c]),
                                             formula_product(graph, part[1][c], part[2][b]))));
  }
  return determinant ? condition_add(reader, node, "diffusion along some direction", determinant)
                     : 0;
}

static PetscErrorCode join_flux(const EquationReader *reader, const Node *node, Tensor diffusion) {
  PdeModel *model = reader->model;
  Expressions *graph = model->physics.graph;
  const char *label =
      arena_format(model->base.context->arena, "the diffusion of '%s'", reader->key->text);
  const Expression *written[AXES * (AXES + 1)], *fluxes[AXES] = {0};
  int count = 0;
  if (require_gradients(model)) return fail_at(node, "%s", error_message());
  for (int a = 0; a < model->base.mesh->dimension; a++) {
    fluxes[a] = reader->equation->flux[a].value;
    if (fluxes[a]) written[count++] = fluxes[a];
    for (int b = 0; b < model->base.mesh->dimension; b++) {
      if (diffusion.at[a][b]) written[count++] = diffusion.at[a][b];
      fluxes[a] =
          formula_difference(graph, fluxes[a],
                             formula_product(graph, diffusion.at[a][b],
                                             state_gradient(model, reader->variable->first, b)));
    }
  }
  const SharpFactors *sharp = sharp_factors_of(model, written, count);
  for (int a = 0; a < model->base.mesh->dimension; a++) {
    reader->equation->diffusion[a] = (Coefficient){0};
    PetscCall(coefficient_derive(model, label, fluxes[a], sharp, &reader->equation->flux[a]));
  }
  return require_semidefinite(reader, node, diffusion);
}

static PetscErrorCode read_tensor(const EquationReader *reader, const Node *rows) {
  int dimension = reader->model->base.mesh->dimension;
  Tensor diffusion = {0};
  bool is_diagonal = true;
  for (int a = 0; a < dimension; a++) {
    if (rows->count != dimension || node_length(rows->items[a]) != dimension)
      return fail_at(rows, "a diffusion tensor must be %d lists of %d formulas", dimension,
                     dimension);
    for (int b = 0; b < dimension; b++) {
      Coefficient across = {0}, *entry = a == b ? &reader->equation->diffusion[a] : &across;
      PetscCall(coefficient_read(reader, node_item(rows->items[a], b),
                                 a == b ? ROLE_DIFFUSION : ROLE_FLUX, "diffusion", entry));
      diffusion.at[a][b] = entry->value;
      is_diagonal = is_diagonal && !across.value;
    }
  }
  return is_diagonal ? 0 : join_flux(reader, rows, diffusion);
}

// At an outflow boundary the state is carried out, and its own gradient drives nothing.
static PetscErrorCode derive_outflow(const EquationReader *reader) {
  PdeModel *model = reader->model;
  uint64_t gradients = 0;
  for (int axis = 0;
       axis < model->base.mesh->dimension && model->base.input_count > model->physics.states;
       axis++)
    gradients |= state_gradient(model, reader->variable->first, axis)->states;
  for (int axis = 0; axis < model->base.mesh->dimension; axis++) {
    const Coefficient *flux = &reader->equation->flux[axis];
    PetscCall(coefficient_derive(model, flux->label,
                                 formula_without(model->physics.graph, flux->value, gradients),
                                 flux->sharp, &reader->equation->outflow[axis]));
  }
  return 0;
}

// In a cut cell, the harmonic mean of a diffusion would not match the plain mean of a flux beside
// it.
static PetscErrorCode join_layers_to_flux(const EquationReader *reader, const Node *node) {
  const Equation *equation = reader->equation;
  Tensor diffusion = {0};
  bool has_flux = false, is_sharp = false;
  for (int axis = 0; axis < reader->model->base.mesh->dimension; axis++) {
    const Coefficient *along = &equation->diffusion[equation->isotropic ? 0 : axis];
    diffusion.at[axis][axis] = along->value;
    has_flux = has_flux || equation->flux[axis].value;
    is_sharp = is_sharp || along->sharp;
  }
  return has_flux && is_sharp ? join_flux(reader, node, diffusion) : 0;
}

static PetscErrorCode read_scalar(PdeModel *model, PdeVariable *variable) {
  EquationReader reader = variable_reader(model, variable, 0);
  Equation *equation = reader.equation;
  const Node *diffusion = node_get(variable->node, "diffusion");
  bool is_tensor = node_length(diffusion) && node_item(diffusion, 0)->kind == NODE_LIST;
  PetscCall(read_per_axis(&reader, ROLE_FLUX, "flux", equation->flux));
  PetscCall(is_tensor ? read_tensor(&reader, diffusion)
                      : read_per_axis(&reader, ROLE_DIFFUSION, "diffusion", equation->diffusion));
  PetscCall(read_per_axis(&reader, ROLE_ADVECTION, "velocity", equation->velocity));
  equation->isotropic = node_length(diffusion) == 1;
  PetscCall(join_layers_to_flux(&reader, diffusion));
  return derive_outflow(&reader);
}

PetscErrorCode transport_read(PdeModel *model, PdeVariable *variable) {
  if (variable->has_transport) return 0;
  if (variable->is_in_transport)
    return fail_at(
        variable->key,
        "the flux or stress of '%s' is given in terms of itself. Use gradient or strain there",
        variable->key->text);
  variable->is_in_transport = true;
  PetscCall((variable->kind == VARIABLE_ELASTIC ? elastic_read
             : variable->kind == VARIABLE_FLUID ? fluid_read
                                                : read_scalar)(model, variable));
  variable->has_transport = true;
  return 0;
}

const Expression *transport_total(const PdeModel *model, int state, int axis) {
  Expressions *graph = model->physics.graph;
  const Equation *equation =
      &(model->amplitudes ? model->amplitudes : model->physics.equations)[state];
  const Expression *carried = formula_product(graph, equation->velocity[axis].value,
                                              state_value(model, state)),
                   *diffusing = formula_product(
                       graph, equation->diffusion[equation->isotropic ? 0 : axis].value,
                       state_gradient(model, state, axis));
  return formula_sum(graph, formula_difference(graph, carried, diffusing),
                     equation->flux[axis].value);
}
