// An engine, for vectors of WIDTH doubles. The including file defines ENGINE and WIDTH. It defines
// SLEEF(name, accuracy) where SLEEF's functions serve, and ROOT where there is a vector square
// root.
#include "solver/formula/engine.h"

#include <stdint.h>

typedef double Vector __attribute__((vector_size(WIDTH * sizeof(double)), may_alias));
typedef int64_t Mask __attribute__((vector_size(WIDTH * sizeof(double))));

// Element i is at[i & reach], so that one vector can stand for a whole array.
typedef struct {
  Vector *at;
  unsigned reach;
} Stream;

static const Vector ZERO = {0};

static inline Stream stream_of(Operand operand, size_t first, Vector *spread) {
  if (operand.holding == HELD_BY_POINT) return (Stream){(Vector *)(operand.values + first), ~0U};
  if (operand.holding == HELD_BY_BLOCK) return (Stream){(Vector *)operand.values, ~0U};
  *spread = *operand.values - ZERO;
  return (Stream){spread, 0};
}

static inline Vector pick(Mask mask, Vector then, Vector otherwise) {
  return (Vector)(((Mask)then & mask) | ((Mask)otherwise & ~mask));
}

static inline Vector truth(Mask mask) {
  return pick(mask, ZERO + 1, ZERO);
}

static inline Vector magnitude(Vector a) {
  return (Vector)((Mask)a & INT64_MAX);
}

static inline Mask is_nan(Vector a) {
  return ~(magnitude(a) >= 0);
}

#define A (a.at[i & a.reach])
#define B (b.at[i & b.reach])
#define C (c.at[i & c.reach])
#define CASE(op, value)                                                                            \
  case OP_##op:                                                                                    \
    for (unsigned i = 0; i < count; i++) result[i] = (value);                                      \
    return true

static inline bool run_arithmetic(Op op, Vector *result, Stream a, Stream b, Stream c,
                                  unsigned count) {
  switch (op) {
    CASE(ADD, A + B);
    CASE(SUBTRACT, A - B);
    CASE(MULTIPLY, A * B);
    CASE(DIVIDE, A / B);
    CASE(NEGATE, -A);
    CASE(LESS, truth(A < B));
    CASE(AT_MOST, truth(A <= B));
    CASE(EQUAL, truth(A == B));
    CASE(UNEQUAL, truth(A != B));
    CASE(AND, truth((A != 0) & (B != 0)));
    CASE(OR, truth((A != 0) | (B != 0)));
    CASE(CHOOSE, pick(A != 0, B, C));
    CASE(MIN, pick((B < A) | is_nan(B), B, A));
    CASE(MAX, pick((B > A) | is_nan(B), B, A));
    CASE(ABS, magnitude(A));
    CASE(SCALE, pick(is_nan(A * B), ZERO, A * B));
    CASE(FINITE, pick(magnitude(A) < __builtin_inf(), A, ZERO));
    CASE(COPY, A);
#ifdef ROOT
    CASE(SQRT, ROOT(A));
#endif
  default:
    return false;
  }
}

#ifdef SLEEF
static bool run_function(Op op, Vector *result, Stream a, Stream b, unsigned count) {
  switch (op) {
    CASE(POWER, SLEEF(pow, 10)(A, B));
    CASE(EXP, SLEEF(exp, 10)(A));
    CASE(EXPM1, SLEEF(expm1, 10)(A));
    CASE(LOG, SLEEF(log, 10)(A));
    CASE(LOG10, SLEEF(log10, 10)(A));
    CASE(SIN, SLEEF(sin, 10)(A));
    CASE(COS, SLEEF(cos, 10)(A));
    CASE(TAN, SLEEF(tan, 10)(A));
    CASE(TANH, SLEEF(tanh, 10)(A));
    CASE(ASIN, SLEEF(asin, 10)(A));
    CASE(ACOS, SLEEF(acos, 10)(A));
    CASE(ATAN, SLEEF(atan, 10)(A));
    CASE(ATAN2, SLEEF(atan2, 10)(A, B));
  default:
    return false;
  }
}
#endif

static void run_singly(const Instruction *instruction, Vector *result, Stream a, Stream b, Stream c,
                       int points) {
  for (unsigned point = 0; point < (unsigned)points; point++) {
    unsigned i = point / WIDTH, lane = point % WIDTH;
    result[i][lane] =
        operation_call(instruction->op, instruction->table, A[lane], B[lane], C[lane]);
  }
}

void ENGINE(const Instruction *instructions, int count, size_t first, int points);

void ENGINE(const Instruction *instructions, int count, size_t first, int points) {
  unsigned vectors = (unsigned)(points + WIDTH - 1) / WIDTH;
  for (const Instruction *step = instructions; step < instructions + count; step++) {
    Vector spread[MOST_OPERANDS + 1],
        *result = stream_of(step->result, first, spread + MOST_OPERANDS).at;
    Stream a = stream_of(step->operands[0], first, spread),
           b = stream_of(step->operands[1], first, spread + 1),
           c = stream_of(step->operands[2], first, spread + 2);
    if (run_arithmetic(step->op, result, a, b, c, vectors)) continue;
#ifdef SLEEF
    if (run_function(step->op, result, a, b, vectors)) continue;
#endif
    run_singly(step, result, a, b, c, points);
  }
}
