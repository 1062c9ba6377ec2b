// Keeps each distinct measure once, and binds it to the place and variables of a row.
#include "models/forward/measures.h"

#include "solver/base/index.h"
#include "solver/formula/complex_formula.h"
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

bool measures_need_states(const Forward *forward, const Expression *formula) {
  SCOPED_ARENA(scratch);
  Dependencies dependencies = dependencies_of(scratch, &formula, 1);
  for (int k = 0; k < dependencies.count; k++)
    if (!global_is_of_mode(&forward->globals.items[dependencies.items[k]])) return true;
  return formula->reads & READS_STATE;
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
  if (forward->moving_box) return 0;
  for (int axis = 0; axis < forward->mesh->dimension; axis++) {
    if (!global->place[axis] || global->place[axis]->reads) return 0;
    site.x[axis] = global->place[axis]->number;
  }
  if (mesh_locate(forward->mesh, &(Site){.x = {site.x[0], site.x[1], site.x[2]}}) <= 1) return 0;
  SCOPED_ARENA(scratch);
  return fail_input("value_at reads %s, which is outside the domain",
                    point_text(scratch, forward->mesh, site.x));
}

static PetscErrorCode check_mode(const Forward *forward, const Expression *mode) {
  enum { MOST_MODES = 1000 }; // Lanczos's method keeps twice as many vectors
  if (mode->reads & ~(unsigned)READS_COLUMN)
    return fail_input("a mode's number can use only constants and a row's variables");
  if (mode->reads) return 0;
  if (!(mode->number >= 1 && mode->number == floor(mode->number)))
    return fail_input("a mode's number must be a whole number from 1, not %.12g", mode->number);
  if (mode->number > MOST_MODES)
    return fail_input("mode %.12g is beyond the limit of %d", mode->number, MOST_MODES);
  return mode->number <= forward->most_modes
             ? 0
             : fail_input("mode %.0f is asked for, but the mesh has at most %d. Use more cells or "
                          "a higher order",
                          mode->number, forward->most_modes);
}

static int id_of(const Expression *formula) {
  return formula ? formula->id : -1;
}

PetscErrorCode measure_intern(Forward *forward, Global global, const Expression **input) {
  Arena *arena = forward->context->arena;
  char key[128];
  (void)snprintf(key, sizeof key, "%d %d %d %d %d %d %d %p", (int)global.kind, global.of_rates,
                 id_of(global.formula.value), id_of(global.place[0]), id_of(global.place[1]),
                 id_of(global.place[2]), global.state, (const void *)global.part);
  *input = index_find(forward->known_globals, key);
  if (*input) return 0;
  if (global.kind == GLOBAL_VALUE) PetscCall(check_place(forward, &global));
  if (global_is_of_mode(&global)) PetscCall(check_mode(forward, global.formula.value));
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

// How deeply measures of this kind are nested in the formula, through no other measures.
static int depth_of(const Forward *forward, const Expression *formula, GlobalKind kind) {
  SCOPED_ARENA(scratch);
  Dependencies dependencies = dependencies_of(scratch, &formula, 1);
  int deepest = 0;
  for (int k = 0; k < dependencies.count; k++) {
    const Global *global = &forward->globals.items[dependencies.items[k]];
    int depth = global->kind == kind ? 1 + depth_of(forward, global->formula.value, kind) : 0;
    deepest = PetscMax(deepest, depth);
  }
  return deepest;
}

static const char *followed_in(const Forward *forward, const Expression *formula) {
  return depth_of(forward, formula, GLOBAL_PEAK)   ? "peak"
         : depth_of(forward, formula, GLOBAL_RATE) ? "rate"
                                                   : NULL;
}

static PetscErrorCode check_nesting(const Forward *forward, const MeasureCall *call) {
  enum { MOST_NESTED_RATES = 3 };
  bool takes_rates = call->kind == MEASURE_RATE || call->kind == MEASURE_PEAK;
  for (int k = -1; k < call->count; k++) {
    const char *inner = followed_in(forward, k < 0 ? call->subject : call->place[k]);
    if (!inner || (takes_rates && strcmp(inner, "rate") == 0)) continue;
    return measure_is_over_time(call->kind)
               ? fail_input("%s cannot be used within %s", inner, call->name)
               : fail_input("%s cannot be used within %s, but around it, as in %s(%s(...))", inner,
                            call->name, inner, call->name);
  }
  return call->kind == MEASURE_RATE &&
                 depth_of(forward, call->subject, GLOBAL_RATE) == MOST_NESTED_RATES
             ? fail_input("in a PDE, rate can be nested only %d deep: the time steps do not give a "
                          "higher derivative accurately",
                          MOST_NESTED_RATES)
             : 0;
}

// Turns rate(u) and rate(gradient(u, x)) back into the inputs whose rates they are.
static const Expression *without_rate(void *context, const Expression *input) {
  const Global *globals = ((const Forward *)context)->globals.items;
  if (!expression_is_input(input, INPUT_GLOBAL) || globals[input->index].kind != GLOBAL_RATE ||
      !expression_is_input(globals[input->index].formula.value, INPUT_GLOBAL))
    return input;
  const Global *value = &globals[globals[input->index].formula.value->index];
  bool is_here = value->kind == GLOBAL_VALUE && !value->of_rates;
  for (int axis = 0; axis < AXES && value->place[axis]; axis++)
    is_here = is_here && expression_is_input(value->place[axis], INPUT_POSITION) &&
              value->place[axis]->index == axis;
  return is_here && expression_is_input(value->formula.value, INPUT_STATE) ? value->formula.value
                                                                           : input;
}

static const Expression *reading_rates(void *context, const Expression *input) {
  Forward *forward = context;
  if (!expression_is_input(input, INPUT_GLOBAL)) return input;
  Global global = forward->globals.items[input->index];
  global.of_rates = true;
  (void)measure_intern(forward, global, &input);
  return input;
}

// Such as a kinetic energy. The model measures it as it would the same formula of the states.
static PetscErrorCode define_of_rates(Forward *forward, const MeasureCall *call,
                                      const Expression **result) {
  Expressions *graph = forward->scope->graph;
  MeasureCall plain = *call;
  plain.subject = expression_replace(graph, call->subject, without_rate, forward);
  if ((call->subject->reads & READS_STATE) || depth_of(forward, plain.subject, GLOBAL_RATE))
    return fail_input("within %s, rate takes only a state or its gradient, and no state may stand "
                      "outside it. Split a sum into two measures, or write rate(%s(...))",
                      call->name, call->name);
  PetscCall(check_nesting(forward, &plain));
  PetscCall(forward->type->measure(forward, &plain, result));
  Global rate = {.kind = GLOBAL_RATE,
                 .formula = {.value = expression_replace(graph, *result, reading_rates, forward),
                             .label = call->name},
                 .of_rates = true};
  return measure_intern(forward, rate, result);
}

static const Expression *input_here(void *context, const Expression *input) {
  const Expression *measure = input;
  if (input->op == OP_INPUT && (input->reads & (READS_PLACE | READS_STATE)))
    (void)measure_here(context, input, &measure);
  return measure;
}

static PetscErrorCode define_followed(Forward *forward, const MeasureCall *call,
                                      const Expression **result) {
  const Expression *subject =
      forward->mesh ? expression_replace(forward->scope->graph, call->subject, input_here, forward)
                    : call->subject;
  return measure_intern(forward,
                        (Global){.kind = call->kind == MEASURE_RATE ? GLOBAL_RATE : GLOBAL_PEAK,
                                 .formula = {.value = subject, .label = call->name}},
                        result);
}

static PetscErrorCode define_harmonic(const Forward *forward, const MeasureCall *call,
                                      const Expression **result) {
  if (call->kind != MEASURE_RATE)
    return fail_input("a harmonic model has no time; for %s, %s", call->name,
                      call->kind == MEASURE_PEAK ? "take abs" : "divide by 2 * pi * i * frequency");
  if (call->subject->degree != 1 || !expression_is_complex(call->subject))
    return fail_input(
        "in a harmonic model, rate takes only an amplitude that is linear in the states");
  *result = complex_rate(forward->scope->graph, call->subject);
  return 0;
}

static PetscErrorCode define_by_type(Forward *forward, const MeasureCall *call,
                                     const Expression **result) {
  return forward->type->measure ? forward->type->measure(forward, call, result)
                                : fail_input("'%s' needs a model of type pde", call->name);
}

static bool reads_modes(const Forward *forward, const MeasureCall *call) {
  for (int k = -1; k < call->count; k++) {
    const Expression *formula = k < 0 ? call->subject : call->place[k];
    if (depth_of(forward, formula, GLOBAL_FREQUENCY) || depth_of(forward, formula, GLOBAL_SHAPE))
      return true;
  }
  return false;
}

// The one measure that can hold a mode is value_at, which gives a shape another place.
static PetscErrorCode define_around_mode(Forward *forward, const MeasureCall *call,
                                         const Expression **result) {
  Global shape = expression_is_input(call->subject, INPUT_GLOBAL)
                     ? forward->globals.items[call->subject->index]
                     : (Global){0};
  if (call->kind != MEASURE_VALUE_AT || shape.kind != GLOBAL_SHAPE ||
      !(shape.open & READS_POSITION))
    return fail_input("natural_frequency and mode_shape cannot be used within %s, except as in "
                      "value_at(mode_shape(STATE, N), X)",
                      call->name);
  if (call->count != forward->mesh->dimension)
    return fail_input("value_at needs a coordinate for each of the domain's %d axes",
                      forward->mesh->dimension);
  for (int axis = 0; axis < call->count; axis++) {
    shape.place[axis] = call->place[axis];
    if (shape.place[axis]->reads & ~(unsigned)(READS_PARAMETER | READS_COLUMN | READS_POSITION))
      return fail_input("the place of a mode_shape can use only parameters, coordinates and a "
                        "row's variables");
  }
  PetscCall(check_place(forward, &shape));
  return measure_intern(forward, shape, result);
}

static PetscErrorCode define(void *model, const MeasureCall *call, const Expression **result) {
  Forward *forward = model;
  const Expression *subject = call->subject;
  if (!subject || measure_is_of_mode(call->kind)) return define_by_type(forward, call, result);
  if (reads_modes(forward, call)) return define_around_mode(forward, call, result);
  if (forward->is_harmonic && measure_is_over_time(call->kind))
    return define_harmonic(forward, call, result);
  if (expression_is_complex(subject))
    return fail_input("rate takes a complex formula only in a harmonic model");
  if (measure_is_over_space(call->kind) && depth_of(forward, subject, GLOBAL_RATE))
    return define_of_rates(forward, call, result);
  PetscCall(check_nesting(forward, call));
  if (measure_is_over_time(call->kind) && !forward->timed)
    return fail_input("%s is %s time, but the model is steady: no equation has `storage`",
                      call->name, call->kind == MEASURE_CUMULATIVE ? "a sum over" : "taken in");
  // An ODE's rates follow from its formulas.
  if (call->kind == MEASURE_PEAK || (call->kind == MEASURE_RATE && forward->mesh))
    return define_followed(forward, call, result);
  if (call->kind != MEASURE_CUMULATIVE) return define_by_type(forward, call, result);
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
  const RowValues *row;
  bool is_place; // elsewhere in a measure, the position is the measure's own
  PetscErrorCode code;
} Binding;

static const Expression *bind_input(void *context, const Expression *input) {
  Binding *binding = context;
  Expressions *graph = binding->forward->scope->graph;
  if (input->kind == INPUT_COLUMN)
    return expression_number(graph, binding->row->variables[input->index]);
  if (input->kind == INPUT_POSITION && binding->is_place)
    return binding->row->moving ? binding->row->moving[input->index]
                                : expression_number(graph, binding->row->x[input->index]);
  const Expression *bound = input;
  if (input->kind == INPUT_GLOBAL && !binding->code)
    binding->code = measure_bind(binding->forward, input, *binding->row, &bound);
  return binding->code ? input : bound;
}

PetscErrorCode measure_bind(Forward *forward, const Expression *pattern, RowValues row,
                            const Expression **input) {
  Global global = forward->globals.items[pattern->index];
  Binding binding = {forward, &row, false, 0};
  Expressions *graph = forward->scope->graph;
  *input = pattern;
  if (!global.open) return 0;
  global.formula.value = expression_replace(graph, global.formula.value, bind_input, &binding);
  binding.is_place = true;
  for (int axis = 0; axis < AXES && global.place[axis]; axis++)
    global.place[axis] = expression_replace(graph, global.place[axis], bind_input, &binding);
  return binding.code ? binding.code : measure_intern(forward, global, input);
}

PetscErrorCode measures_compile_formula(Forward *forward, const Node *node, const char *what,
                                        unsigned allowed, const Formula **formula) {
  PetscCall(formula_compile(forward->scope, node, what, allowed, formula));
  const char *followed = followed_in(forward, (*formula)->expression);
  if (followed)
    return fail_at(node, "%s cannot use %s, which only an observation or a derived quantity can",
                   what, followed);
  return measures_open(forward, (*formula)->expression)
             ? fail_at(node,
                       "in %s, a measure depends on the place where it is used, which only an "
                       "observation or a derived quantity can give",
                       what)
             : 0;
}

PetscErrorCode measures_compile(Forward *forward, const Node *node, const char *what,
                                unsigned allowed, const Expression **formula) {
  const Formula *compiled = NULL;
  if (!node) return 0;
  PetscCall(measures_compile_formula(forward, node, what, allowed, &compiled));
  *formula = compiled->expression;
  return 0;
}
