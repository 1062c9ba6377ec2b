// Finds the linear part of a formula from its form. Unlike a derivative's, its factors stay
// infinite or undefined where the formula's are.
#include "solver/formula/linear_part.h"

#include "solver/formula/complex_formula.h"

enum { REST = -1 };

const Expression *formula_sum(Expressions *graph, const Expression *a, const Expression *b) {
  return a && b ? complex_binary(graph, OP_ADD, a, b) : a ? a : b;
}

const Expression *formula_difference(Expressions *graph, const Expression *a, const Expression *b) {
  if (!b) return a;
  return a ? complex_binary(graph, OP_SUBTRACT, a, b) : complex_unary(graph, OP_NEGATE, b);
}

const Expression *formula_product(Expressions *graph, const Expression *a, const Expression *b) {
  if (!a || !b || expression_is(a, 0) || expression_is(b, 0)) return NULL;
  return expression_is(a, 1)   ? b
         : expression_is(b, 1) ? a
                               : complex_binary(graph, OP_MULTIPLY, a, b);
}

const Expression *formula_quotient(Expressions *graph, const Expression *a, const Expression *b) {
  return a ? complex_binary(graph, OP_DIVIDE, a, b ? b : expression_number(graph, 0)) : NULL;
}

const Expression *formula_real(const Expression *a) {
  return a && !expression_is(expression_real(a), 0) ? expression_real(a) : NULL;
}

static SignedFormula negated(SignedFormula a) {
  return (SignedFormula){a.size, !a.is_negative};
}

static SignedFormula signed_of(Expressions *graph, const Expression *formula) {
  if (!formula || expression_is(formula, 0)) return (SignedFormula){0};
  if (formula->op == OP_NEGATE) return negated(signed_of(graph, formula->operands[0]));
  if (formula->op == OP_NUMBER && formula->number < 0)
    return (SignedFormula){expression_number(graph, -formula->number), true};
  return (SignedFormula){formula, false};
}

static const Expression *plain_of(Expressions *graph, SignedFormula a) {
  if (!a.size) return expression_number(graph, 0);
  return a.is_negative ? expression_unary(graph, OP_NEGATE, a.size) : a.size;
}

static SignedFormula added(Expressions *graph, SignedFormula a, SignedFormula b) {
  if (!a.size || !b.size) return a.size ? a : b;
  if (a.is_negative == b.is_negative)
    return (SignedFormula){formula_sum(graph, a.size, b.size), a.is_negative};
  return signed_of(graph, a.is_negative ? formula_difference(graph, b.size, a.size)
                                        : formula_difference(graph, a.size, b.size));
}

static SignedFormula scaled(Expressions *graph, SignedFormula a, const Expression *factor) {
  SignedFormula b = signed_of(graph, factor);
  return (SignedFormula){formula_product(graph, a.size, b.size), a.is_negative != b.is_negative};
}

static SignedFormula chosen(Expressions *graph, const Expression *condition, SignedFormula a,
                            SignedFormula b) {
  if (!a.size && !b.size) return a;
  return signed_of(graph,
                   expression_choose(graph, condition, plain_of(graph, a), plain_of(graph, b)));
}

// `of` has the same part of each operand.
static SignedFormula part_of(Expressions *graph, const Expression *node, int input,
                             const SignedFormula of[MOST_OPERANDS]) {
  const Expression *a = node->operands[0], *b = node->operands[1],
                   *one = expression_number(graph, 1);
  if (!node->states) return signed_of(graph, input == REST ? node : NULL);
  if (!a) return signed_of(graph, node->index == input ? one : NULL);
  if (node->op == OP_NEGATE) return negated(of[0]);
  if (!b) return signed_of(graph, input == REST ? node : NULL);
  if (node->op == OP_ADD) return added(graph, of[0], of[1]);
  if (node->op == OP_SUBTRACT) return added(graph, of[0], negated(of[1]));
  if (node->op == OP_MULTIPLY && !a->states) return scaled(graph, of[1], a);
  if (node->op == OP_MULTIPLY && !b->states) return scaled(graph, of[0], b);
  if (node->op == OP_DIVIDE && !b->states)
    return scaled(graph, of[0], formula_quotient(graph, one, b));
  if (node->op == OP_CHOOSE && !a->states) return chosen(graph, a, of[1], of[2]);
  return signed_of(graph, input == REST ? node : NULL);
}

SignedFormula linear_factor(Expressions *graph, const Expression *formula, int input) {
  SCOPED_ARENA(scratch);
  if (input != REST && !expression_reads_state(formula, input)) return (SignedFormula){0};
  Subexpressions subs = subexpressions_of(scratch, &formula, 1);
  SignedFormula *parts = NEW(scratch, SignedFormula, subs.count);
  for (int p = 0; p < subs.count; p++) {
    SignedFormula of[MOST_OPERANDS] = {0};
    for (int k = 0; k < MOST_OPERANDS && subs.items[p]->operands[k]; k++)
      of[k] = parts[subs.operands[p][k]];
    parts[p] = part_of(graph, subs.items[p], input, of);
  }
  return parts[subexpression_place(subs, formula)];
}

SignedFormula linear_rest(Expressions *graph, const Expression *formula) {
  return linear_factor(graph, formula, REST);
}

typedef struct {
  Expressions *graph;
  uint64_t inputs;
} Zeroing;

static const Expression *zero_for_input(void *context, const Expression *input) {
  const Zeroing *zeroing = context;
  return expression_is_input(input, INPUT_STATE) && (input->states & zeroing->inputs)
             ? expression_number(zeroing->graph, 0)
             : input;
}

// `a` and `b` are the first two operands, with the inputs at 0.
static const Expression *node_without(Zeroing *zeroing, const Expression *node, const Expression *a,
                                      const Expression *b) {
  Expressions *graph = zeroing->graph;
  if (!(node->states & zeroing->inputs)) return node;
  if (node->op == OP_NEGATE) return formula_difference(graph, NULL, a);
  if (node->op == OP_ADD) return formula_sum(graph, a, b);
  if (node->op == OP_SUBTRACT) return formula_difference(graph, a, b);
  if (node->op == OP_MULTIPLY) return formula_product(graph, a, b);
  if (node->op == OP_DIVIDE) return formula_quotient(graph, a, b);
  if (node->op == OP_COMPLEX)
    return a || b ? expression_complex(graph, a ? a : expression_number(graph, 0),
                                       b ? b : expression_number(graph, 0))
                  : NULL;
  const Expression *replaced = expression_replace(graph, node, zero_for_input, zeroing);
  return expression_is(replaced, 0) ? NULL : replaced;
}

const Expression *formula_without(Expressions *graph, const Expression *formula, uint64_t inputs) {
  SCOPED_ARENA(scratch);
  if (!formula) return NULL;
  Subexpressions subs = subexpressions_of(scratch, &formula, 1);
  const Expression **results = NEW(scratch, const Expression *, subs.count);
  for (int p = 0; p < subs.count; p++)
    results[p] = node_without(&(Zeroing){graph, inputs}, subs.items[p],
                              results[subs.operands[p][0]], results[subs.operands[p][1]]);
  return results[subexpression_place(subs, formula)];
}
