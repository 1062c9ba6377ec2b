// Checks the keys of an ODE's equation, which has either `rate` or terms.
#include "models/forward/ode/keys.h"

const Node *ode_inertia_of(const Node *equation) {
  const Node *inertia = equation->kind == NODE_MAP ? node_get(equation, "inertia") : NULL;
  return inertia && !node_is(inertia, "0") ? inertia : NULL;
}

PetscErrorCode ode_check_keys(const Node *equation, const char *what) {
  const Node *rate = NULL, *initial_rate = NULL;
  PetscCall(node_expect_map(equation, what,
                            "rate, inertia, storage, source, initial, initial_rate, guess"));
  if (!ode_inertia_of(equation) && (initial_rate = node_get(equation, "initial_rate")))
    return fail_at(initial_rate, "`initial_rate` goes only with `inertia`");
  if (!ode_inertia_of(equation) && !node_get(equation, "storage"))
    PetscCall(node_require(equation, "rate", what, &rate));
  if (node_get(equation, "rate") && (!rate || node_get(equation, "source")))
    return fail_at(node_get(equation, "rate"),
                   "write either `rate`, for du/dt = rate, or the terms of inertia d²u/dt² + "
                   "storage du/dt = source");
  return 0;
}
