// Expands complex arithmetic and functions into real formulas, in forms that overflow only where
// their results do (Kahan 1987, "Branch cuts for complex elementary functions").
#include "solver/formula/complex_formula.h"

#include <float.h>

typedef const Expression *Real;

typedef struct {
  Real re, im;
} Complex;

#define NUMBER(x) expression_number(graph, x)
#define UNARY(op, a) expression_unary(graph, OP_##op, a)
#define BINARY(a, op, b) expression_binary(graph, OP_##op, a, b)

// A part that is 0 by its form drops out, so that i * w costs nothing and couples nothing.
static Real minus(Expressions *graph, Real a, Real b) {
  return expression_is(b, 0) ? a : expression_is(a, 0) ? UNARY(NEGATE, b) : BINARY(a, SUBTRACT, b);
}

static Real plus(Expressions *graph, Real a, Real b) {
  return expression_is(a, 0) ? b : expression_is(b, 0) ? a : BINARY(a, ADD, b);
}

static Real times(Expressions *graph, Real a, Real b) {
  if (expression_is(a, 0) || expression_is(b, 0)) return NUMBER(0);
  return expression_is(a, 1) ? b : expression_is(b, 1) ? a : BINARY(a, MULTIPLY, b);
}

static Real over(Expressions *graph, Real a, Real b) {
  return expression_is(a, 0) && !expression_is(b, 0) ? a : BINARY(a, DIVIDE, b);
}

static Real negative(Expressions *graph, Real a) {
  return minus(graph, NUMBER(0), a);
}

static Complex split(Expressions *graph, const Expression *z) {
  return (Complex){expression_real(z), expression_imag(graph, z)};
}

static const Expression *join(Expressions *graph, Complex z) {
  return expression_complex(graph, z.re, z.im);
}

static Complex times_i(Expressions *graph, Complex z) {
  return (Complex){negative(graph, z.im), z.re};
}

static Complex over_i(Expressions *graph, Complex z) {
  return (Complex){z.im, negative(graph, z.re)};
}

static Complex product(Expressions *graph, Complex a, Complex b) {
  return (Complex){minus(graph, times(graph, a.re, b.re), times(graph, a.im, b.im)),
                   plus(graph, times(graph, a.re, b.im), times(graph, a.im, b.re))};
}

// The larger part's size, by which both are divided before they are squared.
static Real scale_of(Expressions *graph, Complex z) {
  return BINARY(BINARY(UNARY(ABS, z.re), MAX, UNARY(ABS, z.im)), MAX, NUMBER(DBL_MIN));
}

static Real modulus(Expressions *graph, Complex z) {
  if (expression_is(z.re, 0) || expression_is(z.im, 0)) return UNARY(ABS, plus(graph, z.re, z.im));
  Real scale = scale_of(graph, z), re = BINARY(z.re, DIVIDE, scale),
       im = BINARY(z.im, DIVIDE, scale);
  return times(graph, scale, UNARY(SQRT, plus(graph, times(graph, re, re), times(graph, im, im))));
}

// Only the divisor is scaled, so a quotient stays linear in its dividend. 1 / infinity is 0.
static Complex quotient(Expressions *graph, Complex a, Complex b) {
  if (expression_is(b.re, 0)) a = over_i(graph, a), b = over_i(graph, b);
  if (expression_is(b.im, 0)) return (Complex){over(graph, a.re, b.re), over(graph, a.im, b.re)};
  Real scale = scale_of(graph, b), re = BINARY(b.re, DIVIDE, scale),
       im = BINARY(b.im, DIVIDE, scale), is_infinite = BINARY(scale, EQUAL, NUMBER(INFINITY)),
       size = plus(graph, times(graph, re, b.re), times(graph, im, b.im));
  Complex reciprocal = {
      expression_choose(graph, is_infinite, NUMBER(0), over(graph, re, size)),
      expression_choose(graph, is_infinite, NUMBER(0), negative(graph, over(graph, im, size)))};
  return product(graph, a, reciprocal);
}

// The larger part is sqrt((|z| + |re|) / 2), and the other follows from it without cancellation.
// That |re| is a choice, since abs has the slope 0 at 0.
static Complex root(Expressions *graph, Complex z) {
  Real is_left = BINARY(z.re, LESS, NUMBER(0)),
       size = expression_choose(graph, is_left, negative(graph, z.re), z.re),
       larger = UNARY(SQRT, times(graph, NUMBER(0.5), plus(graph, modulus(graph, z), size))),
       other = over(graph, z.im, BINARY(times(graph, NUMBER(2), larger), MAX, NUMBER(DBL_MIN))),
       signed_larger =
           expression_choose(graph, BINARY(z.im, LESS, NUMBER(0)), negative(graph, larger), larger);
  return (Complex){expression_choose(graph, is_left, UNARY(ABS, other), larger),
                   expression_choose(graph, is_left, signed_larger, other)};
}

// Adding 0 turns -0 into 0, so the negative axis has the phase pi however it was reached.
static Real phase(Expressions *graph, Complex z) {
  return BINARY(BINARY(z.im, ADD, NUMBER(0)), ATAN2, z.re);
}

static Complex polar(Expressions *graph, Real size, Real angle) {
  return (Complex){times(graph, size, UNARY(COS, angle)), times(graph, size, UNARY(SIN, angle))};
}

static Complex logarithm(Expressions *graph, Complex z) {
  return (Complex){UNARY(LOG, modulus(graph, z)), phase(graph, z)};
}

static Complex whole_power(Expressions *graph, Complex z, unsigned exponent) {
  Complex result = {NUMBER(1), NUMBER(0)};
  for (; exponent; exponent /= 2) {
    if (exponent % 2) result = product(graph, result, z);
    if (exponent > 1) z = product(graph, z, z);
  }
  return result;
}

static Complex power(Expressions *graph, Complex z, Complex exponent) {
  enum { LARGEST_WHOLE = 64 };
  if (!expression_is(exponent.im, 0)) {
    Complex argument = product(graph, exponent, logarithm(graph, z));
    return polar(graph, UNARY(EXP, argument.re), argument.im);
  }
  double number = exponent.re->op == OP_NUMBER ? exponent.re->number : NAN;
  if (number == 0.5) return root(graph, z);
  if (number != floor(number) || fabs(number) > LARGEST_WHOLE)
    return polar(graph, BINARY(modulus(graph, z), POWER, exponent.re),
                 times(graph, exponent.re, phase(graph, z)));
  Complex raised = whole_power(graph, z, (unsigned)fabs(number));
  return number < 0 ? quotient(graph, (Complex){NUMBER(1), NUMBER(0)}, raised) : raised;
}

// tanh(a + ib) = (tanh a + i sin b cos b / cosh^2 a) / (cos^2 b + tanh^2 a sin^2 b).
static Complex hyperbolic(Expressions *graph, Op op, Complex z) {
  Real cosine = UNARY(COS, z.im), sine = UNARY(SIN, z.im), even = UNARY(COSH, z.re);
  if (op != OP_TANH) {
    Real odd = UNARY(SINH, z.re);
    return (Complex){times(graph, op == OP_SINH ? odd : even, cosine),
                     times(graph, op == OP_SINH ? even : odd, sine)};
  }
  Real ratio = UNARY(TANH, z.re), damped = times(graph, ratio, sine),
       size = plus(graph, times(graph, cosine, cosine), times(graph, damped, damped));
  return (Complex){
      over(graph, ratio, size),
      over(graph, times(graph, over(graph, sine, even), over(graph, cosine, even)), size)};
}

const Expression *expression_imag(Expressions *graph, const Expression *z) {
  return expression_is_complex(z) ? z->operands[1] : NUMBER(0);
}

const Expression *expression_complex(Expressions *graph, const Expression *real,
                                     const Expression *imag) {
  return BINARY(real, COMPLEX, imag);
}

const Expression *expression_phase(Expressions *graph, const Expression *z) {
  return phase(graph, split(graph, z));
}

const Expression *expression_as_real(const Expression *z) {
  return !expression_is_complex(z) || expression_is(z->operands[1], 0) ? expression_real(z) : NULL;
}

const Expression *complex_unary(Expressions *graph, Op op, const Expression *z) {
  if (!expression_is_complex(z)) return expression_unary(graph, op, z);
  Complex parts = split(graph, z);
  switch (op) {
  case OP_NEGATE:
    return join(graph, (Complex){negative(graph, parts.re), negative(graph, parts.im)});
  case OP_ABS:
    return modulus(graph, parts);
  case OP_SQRT:
    return join(graph, root(graph, parts));
  case OP_EXP:
    return join(graph, polar(graph, UNARY(EXP, parts.re), parts.im));
  case OP_LOG:
    return join(graph, logarithm(graph, parts));
  case OP_LOG10:
    return join(graph, product(graph, logarithm(graph, parts), split(graph, NUMBER(M_LOG10E))));
  case OP_SINH:
  case OP_COSH:
  case OP_TANH:
    return join(graph, hyperbolic(graph, op, parts));
  case OP_COS:
    return join(graph, hyperbolic(graph, OP_COSH, times_i(graph, parts)));
  case OP_SIN:
  case OP_TAN:
    return join(graph, over_i(graph, hyperbolic(graph, op == OP_SIN ? OP_SINH : OP_TANH,
                                                times_i(graph, parts))));
  default:
    return NULL;
  }
}

const Expression *complex_binary(Expressions *graph, Op op, const Expression *a,
                                 const Expression *b) {
  if (!expression_is_complex(a) && !expression_is_complex(b))
    return expression_binary(graph, op, a, b);
  Complex x = split(graph, a), y = split(graph, b);
  switch (op) {
  case OP_ADD:
    return join(graph, (Complex){plus(graph, x.re, y.re), plus(graph, x.im, y.im)});
  case OP_SUBTRACT:
    return join(graph, (Complex){minus(graph, x.re, y.re), minus(graph, x.im, y.im)});
  case OP_MULTIPLY:
    return join(graph, product(graph, x, y));
  case OP_DIVIDE:
    return join(graph, quotient(graph, x, y));
  case OP_POWER:
    return join(graph, power(graph, x, y));
  default:
    return NULL;
  }
}

const Expression *complex_choose(Expressions *graph, const Expression *condition,
                                 const Expression *then, const Expression *otherwise) {
  if (!expression_is_complex(then) && !expression_is_complex(otherwise))
    return expression_choose(graph, condition, then, otherwise);
  Complex x = split(graph, then), y = split(graph, otherwise);
  return join(graph,
              (Complex){x.re == y.re ? x.re : expression_choose(graph, condition, x.re, y.re),
                        x.im == y.im ? x.im : expression_choose(graph, condition, x.im, y.im)});
}

const Expression *complex_rate(Expressions *graph, const Expression *z) {
  Real angular = times(graph, NUMBER(2 * M_PI), expression_input(graph, INPUT_TIME, 0));
  return join(graph, product(graph, (Complex){NUMBER(0), angular}, split(graph, z)));
}
