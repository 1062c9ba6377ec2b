// Finds and names the parameters' elements, and evaluates and draws from their joint prior.
#include "models/unknowns/parameters.h"

#include "solver/base/buffer.h"
#include "solver/base/index.h"
#include "solver/base/numbers.h"

int parameters_read_by(Arena *arena, const Parameters *parameters,
                       const Expression *const *formulas, int count, Span **spans) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, formulas, count);
  int found = 0;
  *spans = NULL;
  for (int k = 0; k < subs.count; k++) {
    const Expression *sub = subs.items[k];
    if (sub->op != OP_INPUT || !(sub->reads & READS_UNKNOWNS)) continue;
    Span span = {sub->index, 1};
    if (sub->kind != INPUT_PARAMETER)
      span = (Span){parameters->items[sub->index].first, parameters->items[sub->index].size};
    APPEND(arena, *spans, found, span);
  }
  return found;
}

void parameters_note_users(Parameters *parameters, const Expression *const *formulas, int count,
                           unsigned users) {
  SCOPED_ARENA(scratch);
  Span *spans = NULL;
  for (int k = parameters_read_by(scratch, parameters, formulas, count, &spans) - 1; k >= 0; k--)
    parameters->items[parameter_at(parameters, spans[k].first) - parameters->items].users |= users;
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
  if (parameter->labels)
    return arena_format(arena, "%s[%s]", parameter->name,
                        parameter->labels->items[element - parameter->first]);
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

Environment parameters_environment(Arena *arena, const Parameters *parameters, const Mesh *mesh) {
  Environment environment = {.mesh = mesh,
                             .parameters =
                                 COPY(arena, double, parameters->defaults, parameters->dimension),
                             .fields = NEW(arena, FieldValues, parameters->count)};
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

const Parameter *parameters_try_draw(const Parameters *parameters, unsigned users, Stream *stream,
                                     double *values, const char **fault) {
  for (const Parameter *p = parameters->items; p < parameters->items + parameters->count; p++) {
    Prior prior = p->prior;
    bool is_drawn = prior.proper && (!users || (p->users & users));
    for (int k = 0; k < (is_drawn ? p->size : p->law_count); k++) {
      if (k < p->law_count && (*fault = law_prior(&p->laws[k], values, &prior))) return p;
      if (is_drawn) values[p->first + k] = prior_quantile(&prior, stream_uniform(stream));
    }
  }
  return NULL;
}

void parameters_draw(const Parameters *parameters, Stream *stream, double *values) {
  enum { MOST_TRIES = 100000 };
  const char *fault = NULL;
  for (int k = 0; k < MOST_TRIES; k++)
    if (!parameters_try_draw(parameters, 0, stream, values, &fault)) return;
  fill_doubles(values, NAN, parameters->dimension);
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

bool parameters_prior_of(const Parameters *parameters, int element, const double *values,
                         Prior *prior) {
  const Parameter *parameter = parameter_at(parameters, element);
  *prior = parameter->prior;
  return !parameter->law_count || !law_prior(parameter_law(parameter, element), values, prior);
}

double parameters_log_prior(const Parameters *parameters, const double *values) {
  double sum = 0;
  Prior prior;
  for (int i = 0; i < parameters->dimension; i++)
    sum += parameters_prior_of(parameters, i, values, &prior) ? prior_log_density(&prior, values[i])
                                                              : -INFINITY;
  return sum;
}
