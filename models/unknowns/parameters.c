#include "models/unknowns/parameters.h"

#include "solver/base/buffer.h"
#include "solver/base/numbers.h"

enum { MOST_DECLARED = 10000 };

static PetscErrorCode read_init(Context *context, const Node *init, Parameter *parameter) {
  int count = node_length(init);
  if (!init) return 0;
  if (count != 1 && count != parameter->size)
    return fail_at(init, "init has %d values, but '%s' has %d", count, parameter->name,
                   parameter->size);
  parameter->init = NEW(context->arena, double, parameter->size);
  for (int k = 0; k < count; k++) {
    PetscCall(read_number(context->scope, node_item(init, k), "init", &parameter->init[k]));
    if (!(parameter->init[k] > parameter->prior.low && parameter->init[k] < parameter->prior.high))
      return fail_at(init, "init, %g, must lie strictly between the bounds %g and %g",
                     parameter->init[k], parameter->prior.low, parameter->prior.high);
  }
  fill_doubles(parameter->init + count, parameter->init[0], parameter->size - count);
  return 0;
}

static PetscErrorCode read_parameter(Context *context, const Node *key, const Node *node,
                                     Parameter *parameter) {
  *parameter = (Parameter){.name = key->text, .node = key, .size = 1};
  const char *what = arena_format(context->arena, "parameter '%s'", key->text);
  if (node->kind == NODE_NULL) return fail_at(key, "%s needs a prior, such as normal(0, 1)", what);
  if (node->kind != NODE_MAP)
    return prior_read(context->scope, node, NULL, NULL, &parameter->prior);
  const Node *law = NULL, *size = node_get(node, "size");
  PetscCall(node_expect_map(
      node, what, "prior, lower, upper, init, size, field, shape, length, smoothness, modes"));
  PetscCall(node_require(node, "prior", what, &law));
  PetscCall(prior_read(context->scope, law, node_get(node, "lower"), node_get(node, "upper"),
                       &parameter->prior));
  PetscCall(read_integer(context->scope, size, "size", 1, MOST_PARAMETERS, &parameter->size));
  PetscCall(field_read(context, node, what, parameter));
  parameter->indexed = size || parameter->field;
  return read_init(context, node_get(node, "init"), parameter);
}

static PetscErrorCode define(Context *context, Parameter *parameter) {
  Parameters *parameters = context->parameters;
  const Field *field = parameter->field;
  Expressions *graph = context->scope->graph;
  Symbol symbol = {.name = parameter->name,
                   .kind = field ? SYMBOL_FIELD : SYMBOL_PARAMETER,
                   .origin = parameter->node,
                   .first = parameter->first,
                   .size = parameter->indexed ? parameter->size : 0};
  if (!parameter->indexed)
    symbol.value = expression_input(graph, INPUT_PARAMETER, parameter->first);
  if (field)
    symbol.value = expression_input(graph, field->kind == FIELD_CELLS ? INPUT_BLOCKS : INPUT_FIELD,
                                    (int)(parameter - parameters->items));
  index_put(parameters->by_name, parameter->name, parameter);
  return scope_define(context->scope, symbol, &parameter->symbol);
}

// A prior's arguments are constants. This names the cause when one is a parameter instead.
static PetscErrorCode explain_failure(Context *context, const Node *section, int index) {
  const char *message = arena_format(context->arena, "%s", error_message());
  for (int k = 0; k < section->count; k++)
    if (k != index &&
        strstr(message, arena_format(context->arena, "unknown name '%s'", section->keys[k]->text)))
      return fail_at(
          section->keys[index],
          "the prior and bounds of '%s' cannot depend on the parameter '%s'. Give '%s' a "
          "fixed prior, and scale it in the formulas that use it",
          section->keys[index]->text, section->keys[k]->text, section->keys[index]->text);
  return ERROR_INPUT;
}

PetscErrorCode parameters_read(Context *context, const Node *section) {
  PetscCall(node_expect_map(section, "parameters", NULL));
  if (section->count == 0 || section->count > MOST_DECLARED)
    return fail_at(section,
                   "there must be from 1 to the limit of %d named parameters; `size` makes vectors",
                   MOST_DECLARED);
  Parameters *parameters = context->parameters = NEW(context->arena, Parameters, 1);
  *parameters = (Parameters){.count = section->count,
                             .items = NEW(context->arena, Parameter, section->count),
                             .by_name = index_create(context->arena)};
  for (int k = 0; k < section->count; k++) {
    Parameter *parameter = &parameters->items[k];
    if (read_parameter(context, section->keys[k], section->items[k], parameter))
      return explain_failure(context, section, k);
    parameter->first = parameters->dimension;
    parameters->dimension += parameter->size;
    if (parameters->dimension > MOST_PARAMETERS)
      return fail_at(section->keys[k], "more unknowns than the limit of %d", MOST_PARAMETERS);
  }
  for (int k = 0; k < section->count; k++) PetscCall(define(context, &parameters->items[k]));
  return 0;
}

PetscErrorCode parameters_bind_fields(Context *context, const Mesh *mesh) {
  const Parameters *parameters = context->parameters;
  for (Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    if (p->field) PetscCall(field_bind(context, p, mesh));
  return 0;
}

PetscErrorCode parameter_named(const Parameters *parameters, const Node *name,
                               const Parameter **parameter) {
  const char *text = NULL;
  PetscCall(node_text(name, "a parameter's name", &text));
  *parameter = index_find(parameters->by_name, text);
  if (*parameter) return 0;
  Suggestion suggestion = {.wrong = text};
  for (int k = 0; k < parameters->count; k++)
    suggestion_offer(&suggestion, parameters->items[k].name);
  return fail_at(name, "there is no parameter '%.100s'%s", text, suggestion_hint(&suggestion));
}

const Parameter *parameter_at(const Parameters *parameters, int element) {
  int low = 0, high = parameters->count;
  while (high - low > 1) {
    int middle = (low + high) / 2;
    *(parameters->items[middle].first <= element ? &low : &high) = middle;
  }
  return &parameters->items[low];
}

const char *element_name(Arena *arena, const Parameters *parameters, int element) {
  const Parameter *parameter = parameter_at(parameters, element);
  return parameter->indexed
             ? arena_format(arena, "%s[%d]", parameter->name, element - parameter->first)
             : parameter->name;
}

const char *describe_values(Arena *arena, const Parameters *parameters, const double *values) {
  enum { MOST_SHOWN = 12 };
  Buffer *text = buffer_create(arena);
  for (int i = 0; i < PetscMin(parameters->dimension, MOST_SHOWN); i++)
    buffer_format(text, "%s%s = %.6g", i ? ", " : "", element_name(arena, parameters, i),
                  values[i]);
  if (parameters->dimension > MOST_SHOWN) buffer_text(text, ", ...");
  return text->data;
}

void parameters_defaults(const Parameters *parameters, double *values) {
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    if (p->init)
      copy_doubles(values + p->first, p->init, p->size);
    else
      fill_doubles(values + p->first,
                   prior_constrain(&p->prior, prior_rough_quantile(&p->prior, 0)), p->size);
  }
}

Environment parameters_environment(Arena *arena, const Parameters *parameters, const Mesh *mesh) {
  Environment environment = {mesh, NEW(arena, double, parameters->dimension),
                             NEW(arena, FieldValues, parameters->count)};
  parameters_defaults(parameters, environment.parameters);
  for (int k = 0; k < parameters->count; k++) {
    const Parameter *p = &parameters->items[k];
    if (p->field)
      environment.fields[k] =
          field_values_create(arena, p->field, environment.parameters + p->first);
  }
  return environment;
}

void parameters_update_fields(const Parameters *parameters, Environment *environment) {
  for (int k = 0; k < parameters->count; k++) {
    const Parameter *p = &parameters->items[k];
    if (p->field)
      field_values_update(p->field, environment->parameters + p->first, &environment->fields[k]);
  }
}

void parameters_draw(const Parameters *parameters, Stream *stream, double *values) {
  for (int i = 0; i < parameters->dimension; i++)
    values[i] = prior_quantile(&parameter_at(parameters, i)->prior, stream_uniform(stream));
}

PetscErrorCode parameters_require_proper(const Parameters *parameters, const char *purpose) {
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    if (!p->prior.proper)
      return fail_at(p->node,
                     "the flat prior of '%s' cannot be normalised, which %s needs; give it both "
                     "bounds, or another prior",
                     p->name, purpose);
  return 0;
}

void parameters_constrain(const Parameters *parameters, const double *x, double *values) {
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++)
    for (int i = p->first; i < p->first + p->size; i++)
      values[i] = prior_constrain(&p->prior, x[i]);
}

double parameters_log_prior(const Parameters *parameters, const double *values) {
  double sum = 0;
  for (int i = 0; i < parameters->dimension; i++)
    sum += prior_log_density(&parameter_at(parameters, i)->prior, values[i]);
  return sum;
}
