// Differentiates a formula along an ODE's solution: dF/dt is the sum, over the time, the states and
// what `cumulative` sums, of F's slope in each times the rate of that.
#include "models/forward/ode/time_derivative.h"

#include "solver/formula/derivative.h"

static const Expression *rate_of(const Forward *forward, const Expression *const *rates,
                                 const Expression *input) {
  if (input->kind == INPUT_TIME) return expression_number(forward->scope->graph, 1);
  return input->kind == INPUT_STATE ? rates[input->index]
                                    : forward->globals.items[input->index].formula.value;
}

static PetscErrorCode add_term(const Forward *forward, const Expression *formula,
                               const Expression *input, const Expression *rate,
                               const Expression **sum) {
  Expressions *graph = forward->scope->graph;
  const Expression *slope = NULL;
  if (!differentiate(graph, &formula, 1, (Inputs){input->kind, input->index, 1},
                     MOST_SUBEXPRESSIONS, &slope))
    return fail_input("this rate has more distinct subexpressions than the limit of %d",
                      MOST_SUBEXPRESSIONS);
  if (!slope) return 0;
  // An infinite rate must fail the solve, and not read as 0.
  if (slope->op == OP_FINITE) slope = slope->operands[0];
  const Expression *term =
      expression_is(slope, 1) ? rate : expression_binary(graph, OP_MULTIPLY, slope, rate);
  *sum = expression_is(*sum, 0) ? term : expression_binary(graph, OP_ADD, *sum, term);
  return 0;
}

PetscErrorCode time_derivative(const Forward *forward, const Expression *const *rates,
                               const Expression *formula, const Expression **result) {
  enum { CHANGING = READS_TIME | READS_STATE | READS_GLOBAL };
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, &formula, 1);
  *result = expression_number(forward->scope->graph, 0);
  for (int k = 0; k < subs.count; k++) {
    const Expression *sub = subs.items[k];
    if (!(sub->reads & CHANGING)) continue;
    if (sub->op == OP_DIGAMMA) return fail_input("the second derivative of lgamma is not known");
    if (sub->op != OP_INPUT) continue;
    const Expression *rate = rate_of(forward, rates, sub);
    if (!rate)
      return fail_input("within the model, rate can be taken only once, and only of states with "
                        "`inertia`. For another, write out its equation's rate");
    PetscCall(add_term(forward, formula, sub, rate, result));
  }
  return 0;
}
