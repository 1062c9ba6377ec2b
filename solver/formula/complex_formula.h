// Complex formulas, as pairs of real ones. A node of OP_COMPLEX joins the two parts while a formula
// is being read, and is never an operand, so no program, bound or derivative meets one.
//
// Each function here takes real and complex formulas alike, and gives for real ones just what
// expression.h does. A formula stays complex even where its imaginary part is 0, so that
// sqrt(x + 0 * i) has a value for negative x.
#pragma once

#include "solver/formula/expression.h"

static inline bool expression_is_complex(const Expression *z) {
  return z->op == OP_COMPLEX;
}

static inline const Expression *expression_real(const Expression *z) {
  return expression_is_complex(z) ? z->operands[0] : z;
}

const Expression *expression_imag(Expressions *graph, const Expression *z);
const Expression *expression_complex(Expressions *graph, const Expression *real,
                                     const Expression *imag);

// From -pi to pi.
const Expression *expression_phase(Expressions *graph, const Expression *z);

// The formula as a real one; NULL unless its form makes the imaginary part 0.
const Expression *expression_as_real(const Expression *z);

// These give NULL for an operation that takes no complex numbers. Roots, powers and logarithms take
// their principal values.
const Expression *complex_unary(Expressions *graph, Op op, const Expression *z);
const Expression *complex_binary(Expressions *graph, Op op, const Expression *a,
                                 const Expression *b);

// The condition is real.
const Expression *complex_choose(Expressions *graph, const Expression *condition,
                                 const Expression *then, const Expression *otherwise);

// 2 pi i f z: the amplitude of dz/dt, where the input INPUT_TIME holds the frequency f.
const Expression *complex_rate(Expressions *graph, const Expression *z);
