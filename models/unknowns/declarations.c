// Reads each parameter's prior, size, labels and `init`, and defines its name for formulas.
#include "models/unknowns/declarations.h"

#include <string.h>

#include "models/unknowns/field.h"
#include "solver/base/index.h"
#include "solver/base/numbers.h"

enum { MOST_DECLARED = 10000 };

PetscErrorCode parameters_declare_roles(Context *context, const Node *section) {
  PetscCall(node_expect_map(section, "parameters", NULL));
  for (int k = 0; k < section->count; k++) {
    const Node *per =
        section->items[k]->kind == NODE_MAP ? node_get(section->items[k], "per") : NULL;
    const char *role = NULL;
    if (!per) continue;
    PetscCall(node_text(per, "per", &role));
    if (word_place("value, argument, x, y, z, t", role) >= 0)
      return fail_at(per,
                     "'%s' holds numbers, not labels. List its column under a second role too, and "
                     "name that one",
                     role);
    context_add_role(context, role);
  }
  return 0;
}

static void pick(const Parameter *parameter, LabelScope holder) {
  Symbol element = *parameter->symbol;
  element.value =
      expression_input(holder.scope->graph, INPUT_PARAMETER, parameter->first + holder.label);
  holder.scope->is_home = true;
  scope_shadow(holder.scope, element);
}

void parameters_pick(const Parameters *parameters, const Labels *labels, LabelScope holder) {
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    if (p->labels == labels) pick(p, holder);
}

static PetscErrorCode read_per(Context *context, const Node *node, Parameter *parameter) {
  const Node *per = node_get(node, "per");
  if (!per) return 0;
  if (node_get(node, "size") || node_get(node, "field"))
    return fail_at(
        per, "`per` gives one number for each label, so it goes with neither `size` nor `field`");
  parameter->labels = context_role(context, per->text);
  parameter->size = parameter->labels->count;
  if (parameter->size) return 0;
  return fail_at(
      per,
      "nothing gives labels for '%.100s'. `per` takes experiment, with an `experiments` section; "
      "region, in a domain with regions; or a role in an observation's `columns` or `at`",
      per->text);
}

// An element's prior is read where its label is the current one, and so is any label that it lies
// within. `within` is by role.
static Scope *scope_of_element(Context *context, const Labels *labels, int label,
                               int *const *within) {
  if (!labels) return context->scope;
  bool is_held = labels->is_closed && labels->scope_count;
  Scope *scope =
      scope_create(context->arena, is_held ? labels->scopes[label].scope : context->scope);
  parameters_pick(context->parameters, labels, (LabelScope){scope, label});
  for (int role = 0; role < context->role_count; role++)
    if (within[role][label] >= 0)
      parameters_pick(context->parameters, context->roles[role],
                      (LabelScope){scope, within[role][label]});
  return scope;
}

static PetscErrorCode read_laws(Context *context, const Node *node, Parameter *parameter) {
  const Node *map = node->kind == NODE_MAP ? node : NULL;
  int count = parameter->labels ? parameter->size : 1;
  Law *laws = parameter->laws = NEW(context->arena, Law, count);
  SCOPED_ARENA(scratch);
  int **within = NEW(scratch, int *, context->role_count);
  for (int role = 0; parameter->labels && role < context->role_count; role++)
    within[role] = labels_within(scratch, parameter->labels, context->roles[role]);
  bool are_alike = true;
  for (int k = 0; k < count; k++) {
    PetscCall(law_read(scope_of_element(context, parameter->labels, k, within),
                       map ? node_get(map, "prior") : node, node_get(map, "lower"),
                       node_get(map, "upper"), &laws[k]));
    for (int term = 0; term < LAW_TERMS; term++)
      are_alike &= laws[k].terms[term] == laws->terms[term];
  }
  parameter->law_count = are_alike ? !law_is_fixed(laws) : count;
  return law_default_prior(laws, context->parameters->defaults, &parameter->prior);
}

static PetscErrorCode read_init(Context *context, const Node *init, Parameter *parameter) {
  int count = node_length(init);
  if (!init) return 0;
  if (count != 1 && count != parameter->size)
    return fail_at(init, "init has %d values, but '%s' has %d", count, parameter->name,
                   parameter->size);
  parameter->init = NEW(context->arena, double, parameter->size);
  for (int k = 0; k < count; k++)
    PetscCall(read_number(context->scope, node_item(init, k), "init", &parameter->init[k]));
  fill_doubles(parameter->init + count, parameter->init[0], parameter->size - count);
  return 0;
}

static PetscErrorCode add_defaults(Context *context, const Node *init, const Parameter *parameter) {
  Parameters *parameters = context->parameters;
  Prior prior = parameter->prior;
  for (int k = 0; k < parameter->size; k++) {
    if (parameter->law_count > 1)
      PetscCall(law_default_prior(&parameter->laws[k], parameters->defaults, &prior));
    double value =
        init ? parameter->init[k] : prior_constrain(&prior, prior_rough_quantile(&prior, 0));
    if (init && !(value > prior.low && value < prior.high))
      return fail_at(init, "init, %g, must lie strictly between the bounds %g and %g", value,
                     prior.low, prior.high);
    APPEND(context->arena, parameters->defaults, parameters->dimension, value);
  }
  return 0;
}

static PetscErrorCode read_parameter(Context *context, const Node *key, const Node *node,
                                     Parameter *parameter) {
  *parameter = (Parameter){
      .name = key->text, .node = key, .first = context->parameters->dimension, .size = 1};
  const char *what = arena_format(context->arena, "parameter '%s'", key->text);
  if (node->kind == NODE_NULL) return fail_at(key, "%s needs a prior, such as normal(0, 1)", what);
  const Node *map = node->kind == NODE_MAP ? node : NULL, *size = node_get(map, "size");
  PetscCall(node_expect_map(
      map, what, "prior, lower, upper, init, size, per, field, shape, length, smoothness, modes"));
  if (map) PetscCall(node_require(map, "prior", what, &(const Node *){NULL}));
  PetscCall(read_per(context, map, parameter));
  PetscCall(read_laws(context, node, parameter));
  PetscCall(read_integer(context->scope, size, "size", 1, MOST_PARAMETERS, &parameter->size));
  if (map) PetscCall(field_read(context, map, what, parameter));
  parameter->indexed = size || parameter->field || parameter->labels;
  if (parameter->first + parameter->size > MOST_PARAMETERS)
    return fail_at(key, "more unknowns than the limit of %d", MOST_PARAMETERS);
  PetscCall(read_init(context, node_get(map, "init"), parameter));
  return add_defaults(context, node_get(map, "init"), parameter);
}

static PetscErrorCode define(Context *context, Parameter *parameter) {
  Parameters *parameters = context->parameters;
  const Field *field = parameter->field;
  Expressions *graph = context->scope->graph;
  Symbol symbol = {.name = parameter->name,
                   .kind = field ? SYMBOL_FIELD : SYMBOL_PARAMETER,
                   .origin = parameter->node,
                   .first = parameter->first,
                   .size = parameter->indexed ? parameter->size : 0,
                   .labels = parameter->labels};
  if (!parameter->indexed)
    symbol.value = expression_input(graph, INPUT_PARAMETER, parameter->first);
  if (field)
    symbol.value = expression_input(graph, field->kind == FIELD_CELLS ? INPUT_BLOCKS : INPUT_FIELD,
                                    parameters->count);
  index_put(parameters->by_name, parameter->name, parameter);
  parameters->count++;
  PetscCall(scope_define(context->scope, symbol, &parameter->symbol));
  for (int k = 0; parameter->labels && k < parameter->labels->scope_count; k++)
    pick(parameter, parameter->labels->scopes[k]);
  return 0;
}

// Names the cause when a prior uses a parameter that is not there yet.
static PetscErrorCode explain_failure(Context *context, const Node *section, int index) {
  const char *message = arena_format(context->arena, "%s", error_message());
  for (int k = index; k < section->count; k++)
    if (strstr(message, arena_format(context->arena, "unknown name '%s'", section->keys[k]->text)))
      return fail_at(section->keys[index],
                     "the prior and bounds of '%s' can use only parameters that are listed before "
                     "it, and '%s' is not",
                     section->keys[index]->text, section->keys[k]->text);
  return ERROR_INPUT;
}

PetscErrorCode parameters_read(Context *context, const Node *section) {
  if (section->count == 0 || section->count > MOST_DECLARED)
    return fail_at(section,
                   "there must be from 1 to the limit of %d named parameters; `size` makes vectors",
                   MOST_DECLARED);
  Parameters *parameters = context->parameters = NEW(context->arena, Parameters, 1);
  *parameters = (Parameters){.items = NEW(context->arena, Parameter, section->count),
                             .by_name = index_create(context->arena)};
  for (int k = 0; k < section->count; k++) {
    if (read_parameter(context, section->keys[k], section->items[k], &parameters->items[k]))
      return explain_failure(context, section, k);
    PetscCall(define(context, &parameters->items[k]));
    parameters->has_laws |= parameters->items[k].law_count > 0;
  }
  return 0;
}

static void warn_of_undefined_priors(Context *context) {
  enum { TRIES = 300 };
  SCOPED_ARENA(scratch);
  const Parameters *parameters = context->parameters;
  double *values = COPY(scratch, double, parameters->defaults, parameters->dimension);
  Stream stream = stream_create(0, STREAM_SIMULATION, 0);
  const char *fault = NULL;
  const Parameter *parameter = NULL;
  for (int k = 0; k < TRIES && !parameter; k++)
    parameter = parameters_try_draw(parameters, BY_PRIOR, &stream, values, &fault);
  if (parameter)
    warn(&context->warnings,
         "%s: for some values of the parameters that it uses, the prior of '%s' %s. Those values "
         "are ruled out, which changes their priors; give them bounds",
         node_place(scratch, parameter->node), parameter->name, fault);
}

void parameters_finish(Context *context) {
  Parameters *parameters = context->parameters;
  for (int k = parameters->count - 1; k >= 0; k--) {
    const Parameter *p = &parameters->items[k];
    for (int law = 0; law < p->law_count; law++)
      parameters_note_users(parameters, p->laws[law].terms, LAW_TERMS, p->users | BY_PRIOR);
  }
  if (parameters->has_laws) warn_of_undefined_priors(context);
}
