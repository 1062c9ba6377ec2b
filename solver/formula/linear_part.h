// Splits a formula into the sum of factor[k] * input[k] over the inputs of the kind INPUT_STATE,
// and a rest. No factor reads such an input, and the rest holds all that is not of this form.
#pragma once

#include "solver/formula/expression.h"

// The sign is kept apart, so that equal parts of two formulas are the same node.
typedef struct {
  const Expression *size; // NULL for 0
  bool is_negative;
} SignedFormula;

SignedFormula linear_factor(Expressions *graph, const Expression *formula, int input);
SignedFormula linear_rest(Expressions *graph, const Expression *formula);

// The formula with some of those inputs at 0, one for each bit. NULL if that makes it 0.
const Expression *formula_without(Expressions *graph, const Expression *formula, uint64_t inputs);

// Arithmetic in which NULL stands for 0. It takes complex formulas too.
const Expression *formula_real(const Expression *a);
const Expression *formula_sum(Expressions *graph, const Expression *a, const Expression *b);
const Expression *formula_difference(Expressions *graph, const Expression *a, const Expression *b);
const Expression *formula_product(Expressions *graph, const Expression *a, const Expression *b);
const Expression *formula_quotient(Expressions *graph, const Expression *a, const Expression *b);
