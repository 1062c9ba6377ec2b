// Lists the model types, and does what their reading and starting have in common.
#include "models/forward/forward.h"
#include "solver/base/index.h"
#include "solver/formula/complex_formula.h"
#include "solver/formula/derivative.h"

extern const ForwardType forward_pde, forward_ode, forward_gaussian, forward_graph, forward_command,
    forward_umbridge, forward_plugin, forward_harmonic_ode;

static const ForwardType *const types[] = {&forward_pde,   &forward_ode,     &forward_gaussian,
                                           &forward_graph, &forward_command, &forward_umbridge,
                                           &forward_plugin};

static PetscErrorCode read_type(Context *context, const Node *section, const ForwardType **type) {
  Buffer *names = buffer_create(context->arena);
  const Node *name = NULL;
  int choice = 0;
  for (int k = 0; k < COUNT_OF(types); k++) word_offer(names, types[k]->name);
  PetscCall(node_expect_map(section, "model", NULL));
  PetscCall(node_require(section, "type", "the model", &name));
  PetscCall(node_choice(name, "model type", names->data, &choice));
  *type = types[choice];
  return node_expect_map(section, arena_format(context->arena, "a model of type %s", (*type)->name),
                         (*type)->keys);
}

PetscErrorCode forward_list_regions(Context *context, const Node *section, Labels *labels) {
  const ForwardType *type = NULL;
  if (section) PetscCall(read_type(context, section, &type));
  return type && type->list_regions ? type->list_regions(context, section, labels) : 0;
}

PetscErrorCode forward_read(Context *context, const Node *section, const Forward *shared_from,
                            Forward **forward) {
  const ForwardType *type = NULL;
  *forward = NULL;
  if (section) PetscCall(read_type(context, section, &type));
  if (type != &forward_pde) PetscCall(parameters_bind_fields(context, NULL));
  if (!type) return 0;
  if (type == &forward_ode && node_is(node_get(section, "harmonic"), "true"))
    type = &forward_harmonic_ode;
  *forward = arena_allocate(context->arena, 1, type->size);
  **forward = (Forward){.type = type,
                        .context = context,
                        .section = section,
                        .scope = context->scope,
                        .shared_from = shared_from,
                        .known_globals = index_create(context->arena)};
  context->scope->compiled_count = 0;
  context->scope->compiled = NULL;
  return type->read(*forward);
}

static void use_span(Forward *forward, Span span) {
  Parameters *parameters = forward->context->parameters;
  parameters->items[parameter_at(parameters, span.first) - parameters->items].users |= BY_MODEL;
  APPEND(forward->context->arena, forward->spans, forward->span_count, span);
}

void forward_use(Forward *forward, const Parameter *parameter) {
  use_span(forward, (Span){parameter->first, parameter->size});
}

PetscErrorCode forward_finish(Forward *forward) {
  SCOPED_ARENA(scratch);
  const Expression **formulas = NULL;
  int count = 0;
  Span *spans = NULL;
  for (int k = 0; k < forward->scope->compiled_count; k++)
    APPEND(scratch, formulas, count, forward->scope->compiled[k]);
  for (int k = 0; k < forward->globals.count; k++) {
    const Global *global = &forward->globals.items[k];
    if (global->formula.value) APPEND(scratch, formulas, count, global->formula.value);
    for (int axis = 0; axis < AXES && global->place[axis]; axis++)
      APPEND(scratch, formulas, count, global->place[axis]);
  }
  for (int k = 0; k < forward->moving_row_count; k++)
    for (int c = 0; c <= AXES; c++) APPEND(scratch, formulas, count, forward->moving_rows[k].at[c]);
  for (int k = parameters_read_by(scratch, forward->context->parameters, formulas, count, &spans);
       k > 0; k--)
    use_span(forward, spans[k - 1]);
  return forward->type->finish ? forward->type->finish(forward) : 0;
}

PetscErrorCode forward_start(const Forward *model, const SolveContext *solve_context,
                             const Environment *environment, const Forward *shared_from,
                             Forward **solver) {
  *solver = arena_copy(solve_context->arena, model, 1, model->type->size);
  (*solver)->solve_context = solve_context;
  (*solver)->environment = environment;
  (*solver)->shared_from = shared_from;
  return model->type->start ? model->type->start(*solver) : 0;
}

void tolerances_copy(Tolerances *to, const Tolerances *from) {
  TimeSettings own = to->settings;
  *to = *from;
  to->settings.breaks = own.breaks;
  to->settings.events = own.events;
  to->settings.signals = own.signals;
  to->settings.state_breakpoints = own.state_breakpoints;
  to->settings.detector = own.detector;
}

void tolerances_tighten(Tolerances *tolerances, double relative, double absolute) {
  TimeSettings *settings = &tolerances->settings;
  double rtol = fmax(settings->rtol / relative, 1e-13),
         more_steps = pow(settings->rtol / rtol, 0.25) * (1 + log10(fmax(absolute, 1)) / 8);
  settings->peak_share *= settings->rtol / rtol / absolute;
  settings->atol /= absolute;
  settings->rtol = rtol;
  if (tolerances->has_max_steps) return;
  settings->max_steps = (int)fmin(1e8, settings->max_steps * more_steps);
  settings->steps_per_break = (int)fmin(1e5, settings->steps_per_break * more_steps);
}

const char *forward_describe(Arena *arena, const Forward *forward) {
  if (!forward) return "none";
  Buffer *text = buffer_create(arena);
  forward->type->describe(forward, text);
  if (forward->moving_box) buffer_text(text, "; the box follows the parameters");
  return text->data;
}

bool equation_is_lumped(const Node *equation) {
  return equation->kind == NODE_MAP && node_is(node_get(equation, "lumped"), "true");
}

static const Expression *add_state(Forward *forward, bool is_lumped) {
  Globals *globals = &forward->globals;
  if (!is_lumped)
    return expression_input(forward->scope->graph, INPUT_STATE, forward->state_count++);
  APPEND(forward->context->arena, globals->items, globals->count, (Global){.kind = GLOBAL_STATE});
  return expression_input(forward->scope->graph, INPUT_GLOBAL, globals->count - 1);
}

PetscErrorCode forward_read_equations(Forward *forward, int most, const Node **equations) {
  PetscCall(node_require(forward->section, "equations", "the model", equations));
  PetscCall(node_expect_map(*equations, "equations", NULL));
  for (int k = 0; k < (*equations)->count && forward->state_count <= most; k++) {
    const Node *key = (*equations)->keys[k];
    bool is_lumped = equation_is_lumped((*equations)->items[k]);
    Symbol symbol = {.name = key->text,
                     .kind = is_lumped ? SYMBOL_LUMPED : SYMBOL_STATE,
                     .origin = key,
                     .value = add_state(forward, is_lumped)};
    if (forward->is_harmonic)
      symbol.value =
          expression_complex(forward->scope->graph, symbol.value, add_state(forward, is_lumped));
    PetscCall(scope_define(forward->scope, symbol, NULL));
  }
  forward->input_count = forward->state_count;
  if (forward->state_count < 1 || forward->state_count > most)
    return fail_at(*equations, "there must be from 1 to the limit of %d equations",
                   forward->is_harmonic ? most / 2 : most);
  return 0;
}

PetscErrorCode forward_differentiate(const Forward *forward, const Expression *const *formulas,
                                     int count, const Expression ***slopes) {
  const Context *context = forward->context;
  *slopes = NEW(context->arena, const Expression *, count * forward->input_count);
  return differentiate(context->scope->graph, formulas, count,
                       (Inputs){INPUT_STATE, 0, forward->input_count}, MOST_SUBEXPRESSIONS, *slopes)
             ? 0
             : fail_at(forward->section,
                       "the formulas and their derivatives have more distinct subexpressions than "
                       "the limit "
                       "of %d",
                       MOST_SUBEXPRESSIONS);
}

PetscErrorCode forward_read_variable(Forward *forward) {
  const Node *node = NULL;
  PetscCall(node_require(forward->section, "variable", "the model", &node));
  PetscCall(parameter_named(forward->context->parameters, node, &forward->variable));
  forward_use(forward, forward->variable);
  return 0;
}
