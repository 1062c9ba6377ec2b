// Reads a group's variables from its columns and its `at`.
#include "models/problem/group.h"

const Variable *group_variable(const Group *group, const char *role) {
  for (int k = 0; k < group->variable_count; k++)
    if (strcmp(group->variables[k].name, role) == 0) return &group->variables[k];
  return NULL;
}

static PetscErrorCode add_column(Context *context, const Node *key, const Column *column,
                                 Group *group) {
  Labels *labels = context_role(context, column->name);
  double *places = labels ? NEW(context->arena, double, group->rows) : NULL;
  for (int row = 0, place = 0; labels && row < group->rows; places[row++] = place)
    if (labels_admit(labels, column->texts[row], &place))
      return fail_in_row(group->table, row, "%s", error_message());
  group->variables[group->variable_count++] =
      (Variable){.name = column->name,
                 .key = key,
                 // A header may name the units that it had.
                 .label = column->header && !column->is_converted ? column->header : column->name,
                 .column = labels ? places : column->values,
                 .labels = labels};
  return 0;
}

// A derived quantity is read when the labels are all known.
static PetscErrorCode add_entry(Context *context, const Node *key, const Node *node, Group *group) {
  Labels *labels = context_role(context, key->text);
  const char *label = NULL;
  int place = 0;
  if (group_variable(group, key->text))
    return fail_at(key, "'%s' is given both as a column and under `at`", key->text);
  if (labels) PetscCall(node_text(node, "a label", &label));
  if (labels &&
      (group->table ? labels_admit(labels, label, &place) : labels_require(labels, label, &place)))
    return fail_at(node, "%s", error_message());
  group->variables[group->variable_count++] =
      (Variable){key->text, key, key->text, NULL, place, labels, labels ? NULL : node, NULL};
  return 0;
}

static void note_meetings(const Context *context, const Group *group, const Variable *own,
                          const Variable *other) {
  Labels *labels = context_role(context, own->name);
  for (int row = 0; row < group->rows; row++)
    if (!row || variable_in_row(own, row) != variable_in_row(own, row - 1) ||
        variable_in_row(other, row) != variable_in_row(other, row - 1))
      labels_pair(labels, (int)variable_in_row(own, row), other->labels,
                  (int)variable_in_row(other, row));
}

PetscErrorCode group_read_variables(Context *context, Group *group) {
  const Node *map = group->node->kind == NODE_MAP ? group->node : NULL, *at = node_get(map, "at"),
             *selectors = node_get(map, "columns");
  PetscCall(node_expect_map(at, "at", NULL));
  group->variables =
      NEW(context->arena, Variable, (selectors ? selectors->count : 0) + (at ? at->count : 0));
  for (int c = 0; selectors && c < selectors->count; c++) {
    const Column *column = &group->table->columns[c];
    if (!column->is_measurement) PetscCall(add_column(context, selectors->keys[c], column, group));
  }
  for (int k = 0; at && k < at->count; k++)
    PetscCall(add_entry(context, at->keys[k], at->items[k], group));
  const Variable *end = group->variables + group->variable_count;
  for (const Variable *own = group->variables; group->table && own < end; own++)
    for (const Variable *other = group->variables; own->labels && other < end; other++)
      if (other->labels && other != own) note_meetings(context, group, own, other);
  return 0;
}
