// The table of operations, with their traits, and their values for single numbers.
#include "solver/formula/operation.h"

#include <gsl/gsl_sf_expint.h>
#include <gsl/gsl_sf_psi.h>

static double sign(double x) {
  return x > 0 ? 1 : x < 0 ? -1 : x;
}

// GSL takes the pole and underflow for errors, and continues E1 to negative numbers.
static double exponential_integral(double x) {
  if (!(x > 0)) return x == 0 ? INFINITY : NAN;
  return x < 700 ? gsl_sf_expint_E1(x) : 0;
}

static double digamma(double x) {
  if (x > 0 && x < 1e-10) return -1 / x;
  if (x > 0) return isinf(x) ? x : gsl_sf_psi(x);
  return x < 0 && x != floor(x) ? gsl_sf_psi(1 - x) - M_PI / tan(M_PI * x) : NAN;
}

static double finite_or_zero(double x) {
  return isfinite(x) ? x : 0;
}

static double same(double x) {
  return x;
}

#define EVERYWHERE -INFINITY, INFINITY
#define UNTRENDED NO_TREND, 0, 0

const Operation operations[OP_COUNT] = {
    [OP_NUMBER] = {.operands = 0, 0},
    [OP_INPUT] = {.operands = 0, .traits = TRAIT_GENTLE},
    [OP_ADD] = {.operands = 2, .traits = TRAIT_GENTLE},
    [OP_SUBTRACT] = {.operands = 2, .traits = TRAIT_GENTLE},
    [OP_MULTIPLY] = {.operands = 2, .traits = TRAIT_GENTLE},
    [OP_DIVIDE] = {.operands = 2, .traits = TRAIT_GENTLE},
    [OP_POWER] = {.operands = 2, .traits = TRAIT_GENTLE},
    [OP_NEGATE] = {.operands = 1, .traits = TRAIT_GENTLE},
    [OP_LESS] = {.operands = 2, .traits = TRAIT_JUMPS | TRAIT_THRESHOLD | TRAIT_BOOLEAN},
    [OP_AT_MOST] = {.operands = 2, .traits = TRAIT_JUMPS | TRAIT_THRESHOLD | TRAIT_BOOLEAN},
    [OP_EQUAL] = {.operands = 2, .traits = TRAIT_GENTLE | TRAIT_BOOLEAN},
    [OP_UNEQUAL] = {.operands = 2, .traits = TRAIT_GENTLE | TRAIT_BOOLEAN},
    [OP_AND] = {.operands = 2, .traits = TRAIT_GENTLE | TRAIT_BOOLEAN | TRAIT_CONNECTIVE},
    [OP_OR] = {.operands = 2, .traits = TRAIT_GENTLE | TRAIT_BOOLEAN | TRAIT_CONNECTIVE},
    [OP_CHOOSE] = {.operands = 3, .traits = TRAIT_GENTLE},
    [OP_TABLE] = {.operands = 1, .traits = TRAIT_TABULATED},
    [OP_EXP] = {"exp", exp, 1, RISING, EVERYWHERE, TRAIT_EXPONENTIAL},
    [OP_LOG] = {"log", log, 1, RISING, 0, INFINITY, TRAIT_GENTLE},
    [OP_LOG10] = {"log10", log10, 1, RISING, 0, INFINITY, 0},
    [OP_SQRT] = {"sqrt", sqrt, 1, RISING, 0, INFINITY, TRAIT_GENTLE},
    [OP_SIN] = {"sin", sin, 1, UNTRENDED, TRAIT_PERIODIC},
    [OP_COS] = {"cos", cos, 1, UNTRENDED, TRAIT_PERIODIC},
    [OP_TAN] = {"tan", tan, 1, UNTRENDED, 0},
    [OP_TANH] = {"tanh", tanh, 1, RISING, EVERYWHERE, TRAIT_SIGMOID},
    [OP_ABS] = {"abs", fabs, 1, UNTRENDED, TRAIT_KINKS | TRAIT_TROUGH},
    [OP_ERF] = {"erf", erf, 1, RISING, EVERYWHERE, TRAIT_SIGMOID},
    [OP_MIN] = {"min", NULL, 2, UNTRENDED, TRAIT_CLAMPS},
    [OP_MAX] = {"max", NULL, 2, UNTRENDED, TRAIT_CLAMPS},
    [OP_ERFC] = {"erfc", erfc, 1, FALLING, EVERYWHERE, TRAIT_SIGMOID},
    [OP_SINH] = {"sinh", sinh, 1, RISING, EVERYWHERE, 0},
    [OP_COSH] = {"cosh", cosh, 1, UNTRENDED, TRAIT_EXPONENTIAL | TRAIT_TROUGH},
    [OP_ASIN] = {"asin", asin, 1, RISING, -1, 1, 0},
    [OP_ACOS] = {"acos", acos, 1, FALLING, -1, 1, 0},
    [OP_ATAN] = {"atan", atan, 1, RISING, EVERYWHERE, TRAIT_SIGMOID},
    [OP_ATAN2] = {"atan2", NULL, 2, UNTRENDED, 0},
    [OP_FLOOR] = {"floor", floor, 1, RISING, EVERYWHERE, TRAIT_JUMPS},
    [OP_MOD] = {"mod", NULL, 2, UNTRENDED, TRAIT_JUMPS | TRAIT_PERIODIC},
    [OP_SIGN] = {"sign", sign, 1, RISING, EVERYWHERE, TRAIT_JUMPS | TRAIT_THRESHOLD},
    [OP_EXPM1] = {"expm1", expm1, 1, RISING, EVERYWHERE, 0},
    [OP_LOG1P] = {"log1p", log1p, 1, RISING, -1, INFINITY, 0},
    [OP_LGAMMA] = {"lgamma", lgamma, 1, UNTRENDED, 0},
    [OP_EXPINT] = {"expint", exponential_integral, 1, FALLING, 0, INFINITY, 0},
    [OP_DIGAMMA] = {NULL, digamma, 1, UNTRENDED, 0},
    [OP_TABLE_SLOPE] = {.operands = 1},
    [OP_COMPLEX] = {.operands = 2},
    [OP_SCALE] = {.operands = 2},
    [OP_FINITE] = {NULL, finite_or_zero, 1, UNTRENDED, 0},
    [OP_COPY] = {NULL, same, 1, RISING, EVERYWHERE, 0}};

// It has the divisor's sign, so that mod(t, period) repeats before t = 0 as it does after.
static double modulo(double a, double b) {
  double rest = fmod(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}

double operation_call(Op op, const LookupTable *table, double a, double b, double c) {
  switch (op) {
  case OP_POWER:
    return pow(a, b);
  case OP_LESS:
    return a < b;
  case OP_AT_MOST:
    return a <= b;
  case OP_EQUAL:
    return a == b;
  case OP_UNEQUAL:
    return a != b;
  case OP_AND:
    return a != 0 && b != 0;
  case OP_OR:
    return a != 0 || b != 0;
  case OP_MIN:
    return b < a || isnan(b) ? b : a;
  case OP_MAX:
    return b > a || isnan(b) ? b : a;
  case OP_ATAN2:
    return atan2(a, b);
  case OP_MOD:
    return modulo(a, b);
  case OP_TABLE:
  case OP_TABLE_SLOPE:
    return lookup_table_value(table, (double[]){a, b, c});
  default:
    return operations[op].function(a);
  }
}
