// Reads `harmonic`, and checks that a harmonic model's terms are linear.
#include "models/forward/harmonic.h"

#include "models/forward/measures.h"

PetscErrorCode harmonic_read(Forward *forward) {
  const Node *node = node_get(forward->section, "harmonic"),
             *time = node_get(forward->section, "time");
  int choice = 0;
  PetscCall(node_choice(node, "harmonic", "false, true", &choice));
  forward->is_harmonic = choice;
  if (!forward->is_harmonic) return 0;
  if (time)
    return fail_at(time, "a harmonic model has no start and no steps, so it takes no `time`");
  const Symbol *own = scope_find(forward->scope, "frequency");
  if (!own)
    return scope_define_input(forward->scope,
                              (Symbol){.name = "frequency", .kind = SYMBOL_TIME, .gives_way = true},
                              INPUT_TIME, 0);
  if (!forward->shared_from)
    warn(&forward->context->warnings,
         "%s: in formulas, `frequency` is %s of this problem. The model is solved at the rows' "
         "`frequency`, which may differ",
         node_place(forward->context->arena, node), symbol_kind_name(own->kind));
  return 0;
}

// real(u) is linear in u's two parts, but no term in time has such an amplitude.
PetscErrorCode harmonic_check_degree(const Formula *formula, const char *what, int degree) {
  if (formula->expression->degree <= degree && !formula->splits_states) return 0;
  return fail_at(formula->node,
                 "a harmonic model must be linear in its states, and %s, '%.200s', %s", what,
                 formula->node->text,
                 formula->splits_states ? "takes a part of one"
                 : degree               ? "is not"
                                        : "depends on one");
}

PetscErrorCode harmonic_compile(Forward *forward, const Node *node, const char *what,
                                unsigned allowed, int degree, const Expression **term) {
  const Formula *formula = NULL;
  *term = expression_number(forward->scope->graph, 0);
  if (!node) return 0;
  PetscCall(measures_compile_formula(forward, node, what, allowed | MAY_BE_COMPLEX, &formula));
  *term = formula->expression;
  return harmonic_check_degree(formula, what, degree);
}

PetscErrorCode harmonic_refuse_start(const Node *equation) {
  for (int k = 0; k < equation->count; k++)
    if (word_place("initial, initial_rate, guess, mean", equation->keys[k]->text) >= 0)
      return fail_at(equation->keys[k],
                     "a harmonic model gives the steady oscillation about any mean, from any "
                     "start, so it takes no `%s`",
                     equation->keys[k]->text);
  return 0;
}

PetscErrorCode harmonic_read_source(Forward *forward, const Node *key, const Node *equation,
                                    unsigned allowed, const Expression **source) {
  static const struct {
    const char *name;
    bool is_factor; // of the state
    int derivatives;
  } terms[] = {
      {"source", false, 0}, {"content", false, 1}, {"storage", true, 1}, {"inertia", true, 2}};
  Expressions *graph = forward->scope->graph;
  PetscCall(harmonic_refuse_start(equation));
  if (node_get(equation, "storage") && node_get(equation, "content"))
    return fail_at(node_get(equation, "content"), "give `storage` or `content`, not both");
  for (int k = 0; k < COUNT_OF(terms); k++) {
    const Node *node = node_get(equation, terms[k].name);
    const char *what =
        arena_format(forward->context->arena, "the %s of '%s'", terms[k].name, key->text);
    const Expression *term = NULL;
    PetscCall(harmonic_compile(forward, node, what, allowed, !terms[k].is_factor, &term));
    if (terms[k].is_factor && term->op == OP_NUMBER && term->number < 0)
      return fail_at(node, "%s is negative", what);
    for (int d = 0; d < terms[k].derivatives; d++) term = complex_rate(graph, term);
    if (terms[k].is_factor)
      term = complex_binary(graph, OP_MULTIPLY, term, scope_find(forward->scope, key->text)->value);
    *source = k ? complex_binary(graph, OP_SUBTRACT, *source, term) : term;
  }
  return 0;
}

int harmonic_count_frequencies(const Forward *forward) {
  SCOPED_ARENA(scratch);
  const int *order = sensors_in_order(scratch, forward->sensors, forward->sensor_count);
  int count = 0;
  for (int k = 0; k < forward->sensor_count; k++)
    count += !k || forward->sensors[order[k]].site.t != forward->sensors[order[k - 1]].site.t;
  return count;
}

void harmonic_describe(const Forward *forward, Buffer *text) {
  int count = harmonic_count_frequencies(forward);
  buffer_format(text, ", at %d frequenc%s", count, count == 1 ? "y" : "ies");
}
