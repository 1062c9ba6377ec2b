// Compiles the formula in a YAML node, with the named formulas that it uses.
#include "models/input/formula.h"

#include "models/input/named.h"
#include "solver/formula/complex_formula.h"

#include <math.h>

static PetscErrorCode compile(Scope *scope, const Node *node, const char *what, unsigned allowed,
                              Formula *formula) {
  SCOPED_ARENA(scratch);
  Script script;
  PetscCall(script_read(scratch, scope->clock, node, what, &script));
  PetscCall(named_formulas_resolve(scope, &script));
  PetscCall(script_parse(scope, &script, allowed, formula));
  const Expression *real = expression_as_real(formula->expression);
  if (real) formula->expression = real;
  if (!real && !(allowed & MAY_BE_COMPLEX))
    return fail_at(
        node,
        "%s, '%.200s', is complex, and must be real; take real(...), imag(...), abs(...) "
        "or phase(...) of it. `i` is the imaginary unit unless the problem defines it",
        what, node->text);
  return !formula_is_constant(formula) || isfinite(formula->expression->number)
             ? 0
             : fail_at(node, "%s, '%.200s', is not a finite number", what, node->text);
}

PetscErrorCode formula_compile(Scope *scope, const Node *node, const char *what, unsigned allowed,
                               const Formula **compiled) {
  Formula *formula = NEW(scope->arena, Formula, 1);
  *compiled = formula;
  PetscCall(compile(scope, node, what, allowed, formula));
  if (formula->expression->reads)
    APPEND(scope->arena, scope->compiled, scope->compiled_count, formula->expression);
  return 0;
}

PetscErrorCode read_number(Scope *scope, const Node *node, const char *what, double *value) {
  Formula formula;
  if (!node) return 0;
  PetscCall(compile(scope, node, what, OF_CONSTANTS, &formula));
  *value = formula.expression->number;
  return 0;
}
