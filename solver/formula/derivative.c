// Symbolic differentiation in forward mode: the chain rule, applied in the graph's order.
#include "solver/formula/derivative.h"

// Here NULL stands for 0.
typedef const Expression *Term;

#define NUMBER(x) expression_number(graph, x)
#define UNARY(op, a) expression_unary(graph, OP_##op, a)
#define BINARY(a, op, b) expression_binary(graph, OP_##op, a, b)
#define SQUARE(a) BINARY(a, POWER, NUMBER(2))
#define RECIPROCAL(a) BINARY(NUMBER(1), DIVIDE, a)

static Term sum(Expressions *graph, Term a, Term b) {
  return a && b ? BINARY(a, ADD, b) : a ? a : b;
}

static Term scaled(Expressions *graph, Term a, Term b) {
  if (!a || !b) return NULL;
  if (expression_is(a, 1)) return b;
  if (expression_is(b, 1)) return a;
  return BINARY(a, SCALE, b);
}

static Term chosen(Expressions *graph, Term condition, Term then, Term otherwise) {
  if (then == otherwise) return then;
  return expression_choose(graph, condition, then ? then : NUMBER(0),
                           otherwise ? otherwise : NUMBER(0));
}

// The slope of a function of one operand, in that operand.
static Term function_slope(Expressions *graph, Term self, Term a) {
  switch (self->op) {
  case OP_NEGATE:
    return NUMBER(-1);
  case OP_FINITE:
    return NUMBER(1);
  case OP_EXP:
    return self;
  case OP_EXPM1:
    return UNARY(EXP, a);
  case OP_LOG:
    return RECIPROCAL(a);
  case OP_LOG10:
    return BINARY(NUMBER(M_LOG10E), DIVIDE, a);
  case OP_LOG1P:
    return RECIPROCAL(BINARY(NUMBER(1), ADD, a));
  case OP_SQRT:
    return BINARY(NUMBER(0.5), DIVIDE, self);
  case OP_SIN:
    return UNARY(COS, a);
  case OP_COS:
    return UNARY(NEGATE, UNARY(SIN, a));
  case OP_TAN:
    return BINARY(NUMBER(1), ADD, SQUARE(self));
  case OP_SINH:
    return UNARY(COSH, a);
  case OP_COSH:
    return UNARY(SINH, a);
  case OP_TANH:
    return BINARY(NUMBER(1), SUBTRACT, SQUARE(self));
  case OP_ASIN:
  case OP_ACOS:
    return BINARY(NUMBER(self->op == OP_ASIN ? 1 : -1), DIVIDE,
                  UNARY(SQRT, BINARY(NUMBER(1), SUBTRACT, SQUARE(a))));
  case OP_ATAN:
    return RECIPROCAL(BINARY(NUMBER(1), ADD, SQUARE(a)));
  case OP_ABS:
    return UNARY(SIGN, a);
  case OP_ERF:
  case OP_ERFC:
    return BINARY(NUMBER(self->op == OP_ERF ? M_2_SQRTPI : -M_2_SQRTPI), MULTIPLY,
                  UNARY(EXP, UNARY(NEGATE, SQUARE(a))));
  case OP_LGAMMA:
    return UNARY(DIGAMMA, a);
  case OP_EXPINT:
    return UNARY(NEGATE, BINARY(UNARY(EXP, UNARY(NEGATE, a)), DIVIDE, a));
  default:
    return NULL;
  }
}

// The slope of an operation on a and b, in the second or else in the first.
static Term partial_slope(Expressions *graph, Term self, Term a, Term b, bool second) {
  switch (self->op) {
  case OP_ADD:
    return NUMBER(1);
  case OP_SUBTRACT:
    return NUMBER(second ? -1 : 1);
  case OP_MULTIPLY:
  case OP_SCALE:
    return second ? a : b;
  case OP_DIVIDE:
    return second ? UNARY(NEGATE, BINARY(self, DIVIDE, b)) : RECIPROCAL(b);
  case OP_POWER:
    return second ? scaled(graph, self, UNARY(LOG, a))
                  : scaled(graph, b, BINARY(a, POWER, BINARY(b, SUBTRACT, NUMBER(1))));
  case OP_ATAN2:
    return BINARY(second ? UNARY(NEGATE, a) : b, DIVIDE, BINARY(SQUARE(a), ADD, SQUARE(b)));
  case OP_MOD:
    return second ? UNARY(NEGATE, UNARY(FLOOR, BINARY(a, DIVIDE, b))) : NUMBER(1);
  default:
    return NULL;
  }
}

static Term table_slope(Expressions *graph, Term self, int axis) {
  const LookupTable *slope = self->table->slopes[axis];
  return slope ? expression_table(graph, slope, self->operands) : NULL;
}

static Term chain_rule(Expressions *graph, Term self, const Term slopes[MOST_OPERANDS]) {
  Term a = self->operands[0], b = self->operands[1], total = NULL;
  if (self->op == OP_CHOOSE) return chosen(graph, a, slopes[1], slopes[2]);
  if (self->op == OP_MIN) return chosen(graph, BINARY(b, LESS, a), slopes[1], slopes[0]);
  if (self->op == OP_MAX) return chosen(graph, BINARY(a, LESS, b), slopes[1], slopes[0]);
  for (int k = 0; k < MOST_OPERANDS; k++) {
    if (!slopes[k]) continue;
    Term partial = self->table ? table_slope(graph, self, k)
                   : b         ? partial_slope(graph, self, a, b, k)
                               : function_slope(graph, self, a);
    total = sum(graph, total, scaled(graph, slopes[k], partial));
  }
  return total;
}

static void sweep(Expressions *graph, Subexpressions subs, InputKind kind, int index,
                  Term *of_sub) {
  for (int p = 0; p < subs.count; p++) {
    Term sub = subs.items[p], slopes[MOST_OPERANDS] = {0};
    of_sub[p] = NULL;
    if (!(sub->reads & 1U << (unsigned)kind) ||
        (kind == INPUT_STATE && !expression_reads_state(sub, index)))
      continue;
    for (int k = 0; k < MOST_OPERANDS && sub->operands[k]; k++)
      slopes[k] = of_sub[subs.operands[p][k]];
    if (sub->op != OP_INPUT)
      of_sub[p] = chain_rule(graph, sub, slopes);
    else if (sub->index == index)
      of_sub[p] = NUMBER(1);
  }
}

bool differentiate(Expressions *graph, const Expression *const *roots, int count, Inputs by,
                   int most_nodes, const Expression **slopes) {
  SCOPED_ARENA(scratch);
  Subexpressions subs = subexpressions_of(scratch, roots, count);
  Term *of_sub = NEW(scratch, Term, subs.count);
  for (int s = 0; s < by.count; s++) {
    if (expressions_count(graph) > most_nodes) return false;
    sweep(graph, subs, by.kind, by.first + s, of_sub);
    for (size_t k = 0; k < (size_t)count; k++) {
      Term slope = of_sub[subexpression_place(subs, roots[k])];
      slopes[k * by.count + s] = slope ? UNARY(FINITE, slope) : NULL;
    }
  }
  return true;
}
