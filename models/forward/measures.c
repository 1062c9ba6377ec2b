// Keeps each distinct measure once, and binds it to the place and variables of a row.
#include "models/forward/measures.h"

#include "solver/base/index.h"
#include "solver/mesh/locate.h"

unsigned measures_open(const Forward *forward, const Expression *formula) {
  if (!formula || !(formula->reads & READS_GLOBAL)) return 0;
  SCOPED_ARENA(scratch);
  Dependencies dependencies = dependencies_of(scratch, &formula, 1);
  unsigned open = 0;
  for (int k = 0; k < dependencies.count; k++)
    open |= forward->globals.items[dependencies.items[k]].open;
  return open;
}

static unsigned open_of(const Forward *forward, const Global *global) {
  const Expression *formula = global->formula.value;
  unsigned open = formula ? (formula->reads & READS_COLUMN) | measures_open(forward, formula) : 0;
  for (int axis = 0; axis < AXES && global->place[axis]; axis++)
    open |= (global->place[axis]->reads & (READS_COLUMN | READS_POSITION)) |
            measures_open(forward, global->place[axis]);
  return open;
}

static PetscErrorCode check_place(const Forward *forward, const Global *global) {
  Site site = {0};
  for (int axis = 0; axis < forward->mesh->dimension; axis++) {
    if (!global->place[axis] || global->place[axis]->reads) return 0;
    site.x[axis] = global->place[axis]->number;
  }
  if (mesh_locate(forward->mesh, &(Site){.x = {site.x[0], site.x[1], site.x[2]}}) <= 1) return 0;
  SCOPED_ARENA(scratch);
  return fail_input("value_at reads %s, which is outside the domain",
                    point_text(scratch, forward->mesh, site.x));
}

static int id_of(const Expression *formula) {
  return formula ? formula->id : -1;
}

PetscErrorCode measure_intern(Forward *forward, Global global, const Expression **input) {
  Arena *arena = forward->context->arena;
  char key[128];
  (void)snprintf(key, sizeof key, "%d %d %d %d %d %d %p", (int)global.kind,
                 id_of(global.formula.value), id_of(global.place[0]), id_of(global.place[1]),
                 id_of(global.place[2]), global.state, (const void *)global.part);
  *input = index_find(forward->known_globals, key);
  if (*input) return 0;
  if (global.kind == GLOBAL_VALUE) PetscCall(check_place(forward, &global));
  global.open = open_of(forward, &global);
  *input = expression_input(forward->scope->graph, INPUT_GLOBAL, forward->globals.count);
  APPEND(arena, forward->globals.items, forward->globals.count, global);
  index_put(forward->known_globals, arena_format(arena, "%s", key), (void *)*input);
  return 0;
}

PetscErrorCode measure_here(Forward *forward, const Expression *formula, const Expression **input) {
  Global global = {.kind = GLOBAL_VALUE,
                   .formula = {.value = formula, .label = "a value at a row's place"}};
  for (int axis = 0; axis < forward->mesh->dimension; axis++)
    global.place[axis] = expression_input(forward->scope->graph, INPUT_POSITION, axis);
  return measure_intern(forward, global, input);
}

static PetscErrorCode define(void *model, const MeasureCall *call, const Expression **result) {
  Forward *forward = model;
  const Expression *subject = call->subject;
  if (call->kind != MEASURE_CUMULATIVE)
    return forward->type->measure ? forward->type->measure(forward, call, result)
                                  : fail_input("'%s' needs a model of type pde", call->name);
  if (!forward->timed)
    return fail_input(
        "cumulative is a sum over time, but the model is steady: no equation has `storage`");
  if (forward->mesh && (subject->reads & (READS_PLACE | READS_STATE)))
    PetscCall(measure_here(forward, subject, &subject));
  return measure_intern(
      forward,
      (Global){.kind = GLOBAL_STATE,
               .formula = {.value = subject, .label = "the argument of cumulative"},
               .storage = expression_number(forward->scope->graph, 1),
               .is_cumulative = true},
      result);
}

void measures_allow(Forward *forward) {
  forward->scope->measurer = (Measurer){forward, define};
}

typedef struct {
  Forward *forward;
  const double *x, *variables;
  bool is_place; // elsewhere in a measure, the position is the measure's own
  PetscErrorCode code;
} Binding;

static const Expression *bind_input(void *context, const Expression *input) {
  Binding *binding = context;
  Expressions *graph = binding->forward->scope->graph;
  if (input->kind == INPUT_COLUMN)
    return expression_number(graph, binding->variables[input->index]);
  if (input->kind == INPUT_POSITION && binding->is_place)
    return expression_number(graph, binding->x[input->index]);
  const Expression *bound = input;
  if (input->kind == INPUT_GLOBAL && !binding->code)
    binding->code = measure_bind(binding->forward, input, binding->x, binding->variables, &bound);
  return binding->code ? input : bound;
}

PetscErrorCode measure_bind(Forward *forward, const Expression *pattern, const double x[AXES],
                            const double *variables, const Expression **input) {
  Global global = forward->globals.items[pattern->index];
  Binding binding = {forward, x, variables, false, 0};
  Expressions *graph = forward->scope->graph;
  *input = pattern;
  if (!global.open) return 0;
  global.formula.value = expression_replace(graph, global.formula.value, bind_input, &binding);
  binding.is_place = true;
  for (int axis = 0; axis < AXES && global.place[axis]; axis++)
    global.place[axis] = expression_replace(graph, global.place[axis], bind_input, &binding);
  return binding.code ? binding.code : measure_intern(forward, global, input);
}

PetscErrorCode measures_compile(Forward *forward, const Node *node, const char *what,
                                unsigned allowed, const Expression **formula) {
  const Formula *compiled = NULL;
  if (!node) return 0;
  PetscCall(formula_compile(forward->scope, node, what, allowed, &compiled));
  *formula = compiled->expression;
  return measures_open(forward, *formula)
             ? fail_at(node,
                       "in %s, a measure depends on the place where it is used, which only an "
                       "observation or a derived quantity can give",
                       what)
             : 0;
}
