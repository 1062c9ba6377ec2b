// Reads an entry of `derived`, as a group with one row.
#include "models/problem/derived.h"

#include "models/problem/cohorts.h"

PetscErrorCode derived_read(Context *context, const Experiments *experiments, const Node *section,
                            int number, Group *derived, int *cohorts) {
  const Node *key = section->keys[number], *node = section->items[number];
  Symbol symbol = {.name = key->text, .kind = SYMBOL_DERIVED, .origin = key};
  *derived = (Group){.name = key->text,
                     .what = arena_format(context->arena, "derived quantity '%s'", key->text),
                     .node = node,
                     .predict = node,
                     .rows = 1};
  if (node->kind == NODE_MAP) {
    PetscCall(node_expect_map(node, derived->what, "predict, at"));
    PetscCall(node_require(node, "predict", derived->what, &derived->predict));
  }
  PetscCall(group_read_variables(context, derived));
  PetscCall(cohorts_read(context, experiments, derived, cohorts));
  FOR_EXPERIMENTS(experiment, experiments) {
    PetscCall(scope_check_name(experiment->scope, &symbol));
    // It may have taken the name of a mesh's region.
    if (scope_find(experiment->scope, symbol.name))
      PetscCall(scope_define_input(experiment->scope, symbol, INPUT_COLUMN, number));
  }
  return scope_define_input(context->scope, symbol, INPUT_COLUMN, number);
}
