#include "models/forward/forward.h"
#include "solver/formula/derivative.h"

extern const ForwardType forward_pde, forward_ode, forward_gaussian, forward_graph, forward_command,
    forward_umbridge, forward_plugin;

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

PetscErrorCode forward_read(Context *context, const Node *section, Forward **forward) {
  const ForwardType *type = NULL;
  *forward = NULL;
  if (section) PetscCall(read_type(context, section, &type));
  if (type != &forward_pde) PetscCall(parameters_bind_fields(context, NULL));
  return type ? type->read(context, section, forward) : 0;
}

PetscErrorCode forward_start(const Forward *model, const Occasion *occasion,
                             const Environment *environment, const Site *sites, int count,
                             Forward **solver) {
  *solver = arena_copy(occasion->arena, model, 1, model->type->size);
  (*solver)->occasion = occasion;
  (*solver)->environment = environment;
  return model->type->start ? model->type->start(*solver, sites, count) : 0;
}

void tolerances_copy(Tolerances *to, const Tolerances *from) {
  TimeSettings own = to->settings;
  *to = *from;
  to->settings.breaks = own.breaks;
  to->settings.landmarks = own.landmarks;
  to->settings.lookout = own.lookout;
}

void tolerances_tighten(Tolerances *tolerances, double relative, double absolute) {
  TimeSettings *settings = &tolerances->settings;
  double rtol = fmax(settings->rtol / relative, 1e-13),
         more_steps = pow(settings->rtol / rtol, 0.25) * (1 + log10(absolute) / 8);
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
  return text->data;
}

PetscErrorCode forward_read_equations(Forward *forward, int most, const Node **equations) {
  PetscCall(node_require(forward->section, "equations", "the model", equations));
  PetscCall(node_expect_map(*equations, "equations", NULL));
  forward->state_count = (*equations)->count;
  if (forward->state_count < 1 || forward->state_count > most)
    return fail_at(*equations, "there must be from 1 to the limit of %d equations", most);
  for (int s = 0; s < forward->state_count; s++) {
    const Node *key = (*equations)->keys[s];
    PetscCall(scope_define_input(forward->context->scope,
                                 (Symbol){.name = key->text, .kind = SYMBOL_STATE, .origin = key},
                                 INPUT_STATE, s));
  }
  return 0;
}

PetscErrorCode forward_differentiate(const Forward *forward, const Expression *const *formulas,
                                     int count, const Expression ***slopes) {
  const Context *context = forward->context;
  *slopes = NEW(context->arena, const Expression *, count * forward->state_count);
  return differentiate(context->scope->graph, formulas, count,
                       (Inputs){INPUT_STATE, 0, forward->state_count}, MOST_FORMULA_PARTS, *slopes)
             ? 0
             : fail_at(forward->section,
                       "the formulas and their derivatives have more distinct parts than the limit "
                       "of %d",
                       MOST_FORMULA_PARTS);
}

PetscErrorCode forward_read_variable(Forward *forward) {
  const Node *node = NULL;
  PetscCall(node_require(forward->section, "variable", "the model", &node));
  PetscCall(parameter_named(forward->context->parameters, node, &forward->variable));
  forward->variable->symbol->users |= BY_MODEL;
  return 0;
}
