#include "models/problem/derived.h"

#include "models/problem/places.h"

static PetscErrorCode read_site(Context *context, const Forward *forward, const Node *node,
                                const char *what, Site *site) {
  const Node *at = NULL;
  if (!place_has_coordinate(forward, 0) && !place_has_coordinate(forward, TIME_COORDINATE))
    return fail_at(
        node, "`predict` and `at` need a pde or ode model; write %s as a formula of parameters",
        what);
  PetscCall(node_require(node, "at", what, &at));
  PetscCall(node_expect_map(at, "at", forward->mesh ? "x, y, z, t" : "t"));
  for (int k = 0; k < at->count; k++)
    PetscCall(place_check_name(forward, at->keys[k], &(bool){false}));
  double coordinates[COORDINATES] = {0};
  int at_fault = 0;
  for (int c = 0; c < COORDINATES; c++) {
    const Node *given = NULL;
    if (!place_has_coordinate(forward, c)) continue;
    PetscCall(node_require(at, COORDINATE_NAMES[c], "`at`", &given));
    PetscCall(read_number(context->scope, given, COORDINATE_NAMES[c], &coordinates[c]));
  }
  return place_locate(forward, coordinates, site, &at_fault)
             ? fail_at(node_get(at, COORDINATE_NAMES[at_fault]), "%s", error_message())
             : 0;
}

PetscErrorCode derived_read(Context *context, const Forward *forward, const Node *key,
                            const Node *node, int number, Derived *derived) {
  const char *what = arena_format(context->arena, "derived quantity '%s'", key->text);
  const Node *formula = node;
  *derived = (Derived){.name = key->text, .has_site = node->kind == NODE_MAP};
  if (derived->has_site) {
    PetscCall(node_expect_map(node, what, "predict, at"));
    PetscCall(node_require(node, "predict", what, &formula));
    PetscCall(read_site(context, forward, node, what, &derived->site));
  }
  context->scope->user = BY_DERIVED;
  PetscCall(formula_compile(context->scope, formula, what,
                            SYMBOL_DERIVED | (derived->has_site ? OF_STATES : OF_PARAMETERS),
                            &derived->formula));
  return scope_define_input(context->scope,
                            (Symbol){.name = key->text, .kind = SYMBOL_DERIVED, .origin = key},
                            INPUT_COLUMN, number);
}
