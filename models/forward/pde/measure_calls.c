// Checks the arguments of a PDE's measure, and turns it into an input of the formula graph.
#include "models/forward/pde/measure_calls.h"

#include "models/forward/measures.h"
#include "models/forward/pde/continuum.h"
#include "models/forward/pde/natural_modes.h"
#include "models/forward/pde/part_names.h"
#include "models/forward/pde/transport.h"
#include "models/forward/pde/variables.h"

static PetscErrorCode require_state(const Forward *forward, const MeasureCall *call) {
  return expression_is_input(call->subject, INPUT_STATE) &&
                 call->subject->index < forward->state_count
             ? 0
             : fail_input("the first argument of %s must be the name of a state that is not lumped",
                          call->name);
}

static PetscErrorCode define_gradient(const PdeModel *model, const MeasureCall *call,
                                      const Expression **result) {
  const Physics *physics = &model->physics;
  int axis = word_place("x, y, z", call->word);
  PetscCall(require_state(&model->base, call));
  if (axis < 0 || axis >= physics->mesh->dimension)
    return fail_input("the domain has no axis '%.100s'", call->word);
  PetscCall(require_gradients(model));
  *result = expression_input(physics->graph, INPUT_STATE,
                             physics_gradient(physics, call->subject->index, axis));
  return 0;
}

static const Expression *or_zero(const PdeModel *model, const Expression *formula) {
  return formula ? formula : expression_number(model->physics.graph, 0);
}

static PetscErrorCode define_flux(PdeModel *model, const MeasureCall *call,
                                  const Expression **result) {
  int state = 0, axis = word_place("x, y, z", call->axes[0]);
  while (state < model->physics.states &&
         strcmp(model->physics.equations[state].name, call->word) != 0)
    state++;
  if (state == model->physics.states)
    return fail_input("the first argument of flux must be the name of a state that is not lumped%s",
                      variable_named(model, call->word)
                          ? ", nor a vector. A vector has stress(STATE, x, y)"
                          : "");
  if (axis < 0 || axis >= model->base.mesh->dimension)
    return fail_input("the domain has no axis '%.100s'", call->axes[0]);
  PetscCall(require_gradients(model));
  PetscCall(transport_read(model, variable_of_state(model, state)));
  *result = or_zero(model, transport_total(model, state, axis));
  return 0;
}

// A strain along the domain's own axes needs no material, so the material may use it.
static PetscErrorCode define_tensor(PdeModel *model, const MeasureCall *call,
                                    const Expression **result) {
  PdeVariable *variable = variable_named(model, call->word);
  int a = word_place("x, y, z", call->axes[0]), b = word_place("x, y, z", call->axes[1]);
  if (!variable || !variable->components)
    return fail_input(
        "the first argument of %s must be the name of a state that is `elastic` or a `fluid`",
        call->name);
  if (a < 0 || b < 0) return fail_input("the axes of %s must be x, y or z", call->name);
  Tensor tensor = continuum_strain(model, variable, true);
  if (call->kind == MEASURE_STRESS || (!tensor.at[a][b] && variable->kind == VARIABLE_ELASTIC)) {
    PetscCall(transport_read(model, variable));
    tensor = call->kind == MEASURE_STRESS ? variable->stress : variable->strain;
  }
  *result = or_zero(model, tensor.at[a][b]);
  return 0;
}

// The message loses the place that the parser will give it.
static PetscErrorCode find_boundary(const Forward *forward, const char *word, const Part **part) {
  if (boundary_named(forward->mesh,
                     &(Node){.kind = NODE_SCALAR, .source = "", .line = 1, .text = word}, part))
    return fail_input("%s", strchr(error_message(), ' ') + 1);
  if (!*part) *part = &forward->mesh->exterior;
  return 0;
}

static const Region *find_region(const Forward *forward, const char *word) {
  SCOPED_ARENA(scratch);
  for (int k = forward->region_count - 1; word && k >= 0; k--) {
    const Region *region = &forward->regions[k];
    if (strcmp(region->name, word) == 0 ||
        (region->part && strcmp(part_label(scratch, region->part), word) == 0))
      return region;
  }
  return NULL;
}

static PetscErrorCode define_integral(Forward *forward, const MeasureCall *call,
                                      const Expression **result) {
  Expressions *graph = forward->scope->graph;
  const Region *region = find_region(forward, call->word);
  Global global = {.kind = GLOBAL_INTEGRAL,
                   .formula = {.value = call->subject, .label = call->name}};
  if (region)
    global.formula.value =
        expression_choose(graph, region->inside, call->subject, expression_number(graph, 0));
  if (!region && call->word) PetscCall(find_boundary(forward, call->word, &global.part));
  if (global.part && !global.part->facet_count)
    return fail_input("'%s' has no area to integrate over", call->word);
  if (call->kind == MEASURE_MEAN && global.part && !(part_size(forward->mesh, global.part) > 0))
    return fail_input("'%s' lies on the axis, and has no area to take a mean over. Use value_at",
                      call->word);
  PetscCall(measure_intern(forward, global, result));
  if (call->kind == MEASURE_INTEGRAL) return 0;
  const Expression *size = NULL;
  if ((region && !region->part) || forward->moving_box) {
    global.formula.value = region ? region->inside : expression_number(graph, 1);
    PetscCall(measure_intern(forward, global, &size));
  } else {
    size = expression_number(graph, part_size(forward->mesh, region ? region->part : global.part));
  }
  *result = expression_binary(graph, OP_DIVIDE, *result, size);
  return 0;
}

// A minimum is minus the maximum of minus the formula.
static PetscErrorCode define_extreme(Forward *forward, const MeasureCall *call,
                                     const Expression **result) {
  Expressions *graph = forward->scope->graph;
  const Region *region = find_region(forward, call->word);
  bool is_minimum = call->kind == MEASURE_MINIMUM;
  const Expression *formula =
      is_minimum ? expression_unary(graph, OP_NEGATE, call->subject) : call->subject;
  if (region)
    formula =
        expression_choose(graph, region->inside, formula, expression_number(graph, -INFINITY));
  Global global = {.kind = GLOBAL_MAXIMUM, .formula = {.value = formula, .label = call->name}};
  if (!region && call->word) PetscCall(find_boundary(forward, call->word, &global.part));
  PetscCall(measure_intern(forward, global, result));
  if (is_minimum) *result = expression_unary(graph, OP_NEGATE, *result);
  return 0;
}

// Its equation may not have been read yet.
static bool has_condition(const PdeModel *model, int state, const Part *part) {
  const Node *section = node_get(variable_of_state(model, state)->node, "boundary");
  for (int k = 0; section && section->kind == NODE_MAP && k < section->count; k++) {
    const Part *named = NULL;
    if (!boundary_named(model->base.mesh, section->keys[k], &named) && named == part) return true;
  }
  return false;
}

static PetscErrorCode define_inflow(Forward *forward, const MeasureCall *call,
                                    const Expression **result) {
  Global global = {.kind = GLOBAL_INFLOW, .state = call->subject->index};
  PetscCall(require_state(forward, call));
  PetscCall(find_boundary(forward, call->word, &global.part));
  if ((global.part->is_inner || !global.part->facet_count) &&
      !has_condition((const PdeModel *)forward, global.state, global.part))
    return fail_input(
        "'%s' is no outer boundary and has no condition, so nothing enters the domain there. For "
        "what crosses it, integrate the flux, written with gradient",
        call->word);
  return measure_intern(forward, global, result);
}

static PetscErrorCode define_value(Forward *forward, const MeasureCall *call,
                                   const Expression **result) {
  Global global = {.kind = GLOBAL_VALUE, .formula = {.value = call->subject, .label = call->name}};
  if (call->count != forward->mesh->dimension)
    return fail_input("value_at needs a coordinate for each of the domain's %d axes",
                      forward->mesh->dimension);
  for (int axis = 0; axis < call->count; axis++) {
    global.place[axis] = call->place[axis];
    if (call->place[axis]->reads & (READS_STATE | (READS_PLACE & ~READS_POSITION)))
      return fail_input(
          "the place of value_at cannot use a field, a region, or a state that is not lumped");
  }
  return measure_intern(forward, global, result);
}

PetscErrorCode pde_model_measure(Forward *forward, const MeasureCall *call,
                                 const Expression **result) {
  if (measures_open(forward, call->subject) & READS_POSITION)
    return fail_input("within %s, a measure cannot depend on the position", call->name);
  switch (call->kind) {
  case MEASURE_GRADIENT:
    return define_gradient((const PdeModel *)forward, call, result);
  case MEASURE_FLUX:
    return define_flux((PdeModel *)forward, call, result);
  case MEASURE_STRESS:
  case MEASURE_STRAIN:
    return define_tensor((PdeModel *)forward, call, result);
  case MEASURE_NATURAL_FREQUENCY:
  case MEASURE_MODE_SHAPE:
    return natural_modes_define((PdeModel *)forward, call, result);
  case MEASURE_INFLOW:
    return define_inflow(forward, call, result);
  case MEASURE_VALUE_AT:
    return define_value(forward, call, result);
  case MEASURE_MAXIMUM:
  case MEASURE_MINIMUM:
    return define_extreme(forward, call, result);
  default:
    return define_integral(forward, call, result);
  }
}
