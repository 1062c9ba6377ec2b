// The operations that formulas are made of, and what each gives for single numbers.
#pragma once

#include "solver/formula/lookup_table.h"

#include <math.h>
#include <stdbool.h>

enum { MOST_OPERANDS = 3 };

typedef enum {
  OP_NUMBER,
  OP_INPUT,
  OP_ADD,
  OP_SUBTRACT,
  OP_MULTIPLY,
  OP_DIVIDE,
  OP_POWER,
  OP_NEGATE,
  OP_LESS,
  OP_AT_MOST,
  OP_EQUAL,
  OP_UNEQUAL,
  OP_AND, // in these three, all but 0 is true, even NaN
  OP_OR,
  OP_CHOOSE,
  OP_TABLE, // it has an operand for each of its table's arguments, as OP_TABLE_SLOPE has
  // Those that users call by name. The names up to OP_MAX are reserved.
  OP_EXP,
  OP_LOG,
  OP_LOG10,
  OP_SQRT,
  OP_SIN,
  OP_COS,
  OP_TAN,
  OP_TANH,
  OP_ABS,
  OP_ERF,
  OP_MIN, // these two pass a NaN on, so that it fails the solve
  OP_MAX,
  OP_ERFC,
  OP_SINH,
  OP_COSH,
  OP_ASIN,
  OP_ACOS,
  OP_ATAN,
  OP_ATAN2,
  OP_FLOOR,
  OP_MOD,
  OP_SIGN,
  OP_EXPM1,
  OP_LOG1P,
  OP_LGAMMA,
  OP_EXPINT,
  // Those that only derivatives and programs use.
  OP_DIGAMMA,
  OP_TABLE_SLOPE,
  OP_SCALE,  // a product, but 0 for NaN, so that 0 times anything is 0
  OP_FINITE, // 0 for what is not finite
  OP_COPY,
  OP_COMPLEX, // only readers use it: see complex_formula.h
  OP_COUNT,
  FIRST_FUNCTION = OP_EXP,
  LAST_RESERVED = OP_MAX,
  LAST_FUNCTION = OP_EXPINT,
} Op;

typedef enum { NO_TREND, RISING, FALLING } Trend;

// How an operation can make a formula change sharply. Every search for switches and narrow features
// classifies operations by these traits, and by nothing else.
enum {
  TRAIT_GENTLE = 1 << 0,      // it makes no narrow feature by itself. An operation without it may
  TRAIT_JUMPS = 1 << 1,       // it is discontinuous
  TRAIT_THRESHOLD = 1 << 2,   // it jumps once, where its switching function passes 0
  TRAIT_CLAMPS = 1 << 3,      // it has a kink where its two operands are equal
  TRAIT_TABULATED = 1 << 4,   // it has any shape, with kinks at its knots
  TRAIT_PERIODIC = 1 << 5,    // its features recur without end
  TRAIT_EXPONENTIAL = 1 << 6, // of a curved argument it makes a peak, as in a Gaussian
  TRAIT_TROUGH = 1 << 7,      // it is least at 0, so even a linear argument makes a peak or a dip
  TRAIT_SIGMOID = 1 << 8,     // it is a smoothed jump
  TRAIT_BOOLEAN = 1 << 9,     // its value is 0 or 1
  TRAIT_CONNECTIVE = 1 << 10, // it joins two conditions, which can bound a window
  TRAIT_KINKS = 1 << 11,      // its slope jumps where its operand passes 0
};

typedef struct {
  const char *name;           // NULL unless users call it
  double (*function)(double); // of one operand, where there is one
  int operands;
  Trend trend;      // over the whole of its domain
  double low, high; // the domain of a function with a trend
  unsigned traits;
} Operation;

extern const Operation operations[OP_COUNT];

// Whether it has any of these traits.
static inline bool operation_has(Op op, unsigned traits) {
  return operations[op].traits & traits;
}

// Every operation that operation_apply leaves to a call.
double operation_call(Op op, const LookupTable *table, double a, double b, double c);

// Operands that the operation does not have are ignored.
static inline double operation_apply(Op op, const LookupTable *table, double a, double b,
                                     double c) {
  switch (op) {
  case OP_ADD:
    return a + b;
  case OP_SUBTRACT:
    return a - b;
  case OP_MULTIPLY:
    return a * b;
  case OP_DIVIDE:
    return a / b;
  case OP_NEGATE:
    return -a;
  case OP_CHOOSE:
    return a != 0 ? b : c;
  case OP_SCALE:
    return isnan(a * b) ? 0 : a * b;
  default:
    return operation_call(op, table, a, b, c);
  }
}
