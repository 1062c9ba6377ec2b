// Derives an equation's streamline diffusion, and the weights of its initial state.
//
// Upwinding adds the diffusion tensor tau v v^T (Brooks and Hughes 1982, without their weighting of
// the other terms), with tau = max(0, 1 - 1 / Pe) h / (2 |v|) and h the cell's length along v, over
// the order.
#include "models/forward/pde/implied_terms.h"

#include "models/forward/pde/coefficient.h"
#include "solver/formula/linear_part.h"

#define NUMBER(x) expression_number(graph, x)
#define BINARY(a, op, b) expression_binary(graph, OP_##op, a, b)

// The slope of the total flux in the state itself, without what its own gradient drives.
static const Expression *velocity_of(const PdeModel *model, const Equation *equation, int axis) {
  const Coefficient *carried = &equation->outflow[axis];
  return formula_sum(model->physics.graph, equation->velocity[axis].value,
                     carried->value ? carried->slopes[equation - model->physics.equations] : NULL);
}

// Minus the slope of the total flux along one axis, in the state's gradient along another.
static const Expression *diffusion_of(const PdeModel *model, const Equation *equation, int axis,
                                      int other) {
  const Physics *physics = &model->physics;
  const Coefficient *flux = &equation->flux[axis];
  return formula_difference(
      physics->graph,
      axis == other ? equation->diffusion[equation->isotropic ? 0 : axis].value : NULL,
      physics_reads_gradient(physics, flux->value)
          ? flux->slopes[physics_gradient(physics, (int)(equation - physics->equations), other)]
          : NULL);
}

// With the cell's metric G and the diffusion D along the flow v, the Péclet number is
// |v|^2 / (2 D sqrt(v G v)). Diffusion along the flow, and none across it, brings that down to 1.
PetscErrorCode equation_add_upwinding(PdeModel *model, Equation *equation) {
  Expressions *graph = model->base.context->scope->graph;
  const Expression *velocity[AXES];
  for (int a = 0; a < AXES; a++) velocity[a] = velocity_of(model, equation, a);
  const Expression *squared = NULL, *diffusing = NUMBER(0), *metric = NULL,
                   *products[AXES][AXES] = {{0}};
  for (int a = 0; a < AXES; a++)
    for (int b = a; b < AXES && velocity[a]; b++) {
      if (!velocity[b]) continue;
      const Expression *product = products[a][b] = BINARY(velocity[a], MULTIPLY, velocity[b]),
                       *diffusion =
                           formula_sum(graph, diffusion_of(model, equation, a, b),
                                       a == b ? NULL : diffusion_of(model, equation, b, a));
      metric = formula_sum(graph, metric,
                           BINARY(product, MULTIPLY,
                                  BINARY(NUMBER(a == b ? 1 : 2), MULTIPLY,
                                         expression_input(graph, INPUT_CELL, a * AXES + b))));
      if (a == b) squared = formula_sum(graph, squared, product);
      if (diffusion)
        diffusing = formula_sum(graph, diffusing, BINARY(diffusion, MULTIPLY, product));
    }
  if (!squared) return 0;
  const Expression *fourth = BINARY(squared, MULTIPLY, squared),
                   *crossing = BINARY(NUMBER(2 * equation->order), MULTIPLY,
                                      expression_unary(graph, OP_SQRT, metric)),
                   *held = BINARY(crossing, MULTIPLY, expression_unary(graph, OP_ABS, diffusing));
  const Expression *time =
      BINARY(BINARY(NUMBER(1), SUBTRACT, BINARY(held, DIVIDE, fourth)), DIVIDE, crossing);
  equation->peclet = BINARY(fourth, DIVIDE, held);
  time = expression_choose(graph, BINARY(held, LESS, fourth), time, NUMBER(0));
  for (int k = 0; k < AXES * AXES; k++) {
    Coefficient *upwinding = &equation->upwinding[k / AXES][k % AXES];
    if (!products[k / AXES][k % AXES]) continue;
    *upwinding =
        (Coefficient){.value = BINARY(time, MULTIPLY, products[k / AXES][k % AXES]),
                      .label = (equation->velocity[k / AXES].value ? equation->velocity
                                                                   : equation->flux)[k / AXES]
                                   .label};
    PetscCall(forward_differentiate(&model->base, &upwinding->value, 1, &upwinding->slopes));
  }
  return 0;
}

// Where there is no capacity at all, the plain mean serves.
PetscErrorCode equation_weigh_initial(PdeModel *model, Equation *equation) {
  enum { PLACE = READS_POSITION | READS_CELL | READS_BLOCKS | READS_FIELD };
  Expressions *graph = model->base.context->scope->graph;
  const Expression *capacity = equation->content.value
                                   ? equation->content.slopes[equation - model->physics.equations]
                                   : equation->storage.value;
  if ((coefficient_reads(&equation->initial_rate) & PLACE) &&
      (coefficient_reads(&equation->inertia) & PLACE))
    equation->initial_rate.sharp = sharp_factors_of(
        model, (const Expression *[]){equation->initial_rate.value, equation->inertia.value}, 2);
  if (!capacity || !(capacity->reads & PLACE) || capacity->states ||
      !(coefficient_reads(&equation->initial) & PLACE))
    return 0;
  capacity = BINARY(capacity, ADD, NUMBER(1e-150));
  equation->initial_capacity = (Coefficient){.value = capacity, .label = equation->initial.label};
  equation->initial_amount =
      (Coefficient){.value = BINARY(capacity, MULTIPLY, equation->initial.value),
                    .label = equation->initial.label};
  PetscCall(coefficient_complete(model, ROLE_INITIAL_CAPACITY, &equation->initial_capacity));
  return coefficient_complete(model, ROLE_INITIAL, &equation->initial_amount);
}
