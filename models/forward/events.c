// Reads `time.events`, and sorts them into a schedule for each solve.
#include "models/forward/events.h"

#include "models/forward/measures.h"
#include "solver/base/numbers.h"

static PetscErrorCode read_times(Forward *forward, const Node *at, Events *events) {
  if (!node_length(at)) return fail_at(at, "an event needs at least one time");
  for (int k = 0; k < node_length(at); k++) {
    const Formula *time = NULL;
    PetscCall(
        formula_compile(forward->scope, node_item(at, k), "an event's time", OF_PARAMETERS, &time));
    if (!time->expression->reads && time->expression->number < forward->start_time)
      return fail_at(at, "an event at t = %.12g is before the start, time.start = %.12g",
                     time->expression->number, forward->start_time);
    APPEND(forward->context->arena, events->times, events->time_count,
           (EventTime){time->expression, events->count});
  }
  return 0;
}

static PetscErrorCode read_assignment(Forward *forward, const Node *key, const Node *node,
                                      Assignment *assignment) {
  const Symbol *state = scope_find(forward->scope, key->text);
  if (!state || !(state->kind & (SYMBOL_STATE | SYMBOL_LUMPED)))
    return fail_at(key, "an event can set only a state, and '%.100s' is %s", key->text,
                   state ? symbol_kind_name(state->kind) : "not one");
  if (!state->value)
    return fail_at(key, "'%s' is a vector; set its components, such as %s_x", key->text, key->text);
  assignment->input = state->value;
  assignment->value.label =
      arena_format(forward->context->arena, "the new value of '%s'", key->text);
  return measures_compile(forward, node, assignment->value.label,
                          state->kind == SYMBOL_LUMPED ? OF_WHOLE : OF_READINGS,
                          &assignment->value.value);
}

PetscErrorCode events_read(Forward *forward, const Node *section, Events *events) {
  Arena *arena = forward->context->arena;
  *events = (Events){.items = NEW(arena, Event, node_length(section)),
                     .nodes = NEW(arena, const Node *, node_length(section))};
  for (; events->count < node_length(section); events->count++) {
    const Node *node = node_item(section, events->count), *at = NULL, *set = NULL;
    PetscCall(node_expect_map(node, "an event", "at, set"));
    PetscCall(node_require(node, "at", "an event", &at));
    PetscCall(node_require(node, "set", "an event", &set));
    PetscCall(node_expect_map(set, "set", NULL));
    PetscCall(read_times(forward, at, events));
    Event event = events->items[events->count] =
        (Event){set->count, NEW(arena, Assignment, set->count)};
    events->nodes[events->count] = set;
    for (int k = 0; k < set->count; k++)
      PetscCall(read_assignment(forward, set->keys[k], set->items[k], &event.assignments[k]));
  }
  return 0;
}

static int compare_scheduled(const void *first, const void *second) {
  const ScheduledEvent *a = first, *b = second;
  return a->at != b->at ? compare_doubles(&a->at, &b->at) : a->event - b->event;
}

const char *events_schedule(const Events *events, const double *parameters, double start,
                            Buffer *schedule) {
  buffer_clear(schedule);
  for (int k = 0; k < events->time_count; k++) {
    ScheduledEvent next = {expression_value(events->times[k].at, parameters),
                           events->times[k].event};
    if (!(next.at >= start)) return "an event's time is before time.start, or is not a number";
    buffer_append(schedule, &next, sizeof next);
  }
  qsort(schedule->data, events->time_count, sizeof(ScheduledEvent), compare_scheduled);
  return NULL;
}
