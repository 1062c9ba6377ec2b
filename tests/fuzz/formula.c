// Any text must give a formula or an input error. A formula must then have slopes, and a value
// within its bounds.
#include "models/input/formula.h"
#include "solver/field/point_eval.h"
#include "solver/formula/bounds.h"
#include "solver/formula/derivative.h"

static Scope *create_scope(Arena *arena) {
  static const double knots[] = {0, 1, 3}, values[] = {1, 3, 2};
  const LookupTable *table = lookup_table_create(
      arena, (LookupTable){
                 .name = "f", .rank = 1, .axes = {{.count = 3, .knots = knots}}, .values = values});
  Scope *scope = scope_create(arena, NULL);
  if (scope_define_input(scope, (Symbol){.name = "u", .kind = SYMBOL_STATE}, INPUT_STATE, 0) ||
      scope_define(scope, (Symbol){.name = "q", .kind = SYMBOL_PARAMETER, .size = 2}, NULL) ||
      scope_define(scope, (Symbol){.name = "f", .kind = SYMBOL_TABLE, .table = table}, NULL))
    abort();
  return scope;
}

static void check_formula(Arena *arena, Scope *scope, const Expression *formula) {
  double inputs[] = {0.5, 0.5};
  Environment environment = {.parameters = inputs};
  const Expression *slope = NULL;
  Subexpressions subs = subexpressions_of(arena, &formula, 1);
  Interval *bounds = NEW(arena, Interval, subs.count), *whole = bounds + subs.count - 1;
  for (int p = 0; p < subs.count; p++) bounds[p] = interval_of(-0.25, 1);
  bound_subexpressions(subs, bounds);
  double value =
      point_eval(point_eval_create(arena, &environment, &formula, 1), &(Site){0}, inputs);
  if (isnan(value) ? !whole->maybe_nan : value < whole->low || value > whole->high) abort();
  if (!differentiate(scope->graph, &formula, 1, (Inputs){INPUT_STATE, 0, 1}, 1000000, &slope))
    abort();
  if (!isfinite(point_eval(point_eval_create(arena, &environment, &slope, 1), &(Site){0}, inputs)))
    abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
  static bool ready;
  if (!ready) ready = !error_install_handler();
  SCOPED_ARENA(arena);
  Scope *scope = create_scope(arena);
  const Formula *formula = NULL;
  const Node *node = node_with_text(arena, &(Node){.source = "file", .line = 1},
                                    arena_substring(arena, (const char *)bytes, size));
  PetscErrorCode code = formula_compile(scope, node, "it", OF_STATES, &formula);
  if (code && code != ERROR_INPUT) abort();
  if (!code) check_formula(arena, scope, formula->expression);
  return 0;
}
