// All of a problem's formulas, as one graph in which equal subexpressions are the same node.
// Arithmetic stays in the order that it was written in.
#pragma once

#include "solver/base/arena.h"
#include "solver/formula/operation.h"

#include <stdint.h>

typedef enum {
  INPUT_PARAMETER, // by element
  INPUT_COLUMN,    // a per-row variable, or a derived quantity
  INPUT_POSITION,  // by axis
  INPUT_CELL,      // a property of the cell: see point_eval.h
  INPUT_BLOCKS,    // a field that is constant in each cell, by its number
  INPUT_FIELD,     // one that is not
  INPUT_TIME,
  INPUT_GLOBAL, // one number for the whole domain, which changes during a solve: see global.h
  INPUT_STATE,  // after a PDE's states come the components of their gradients
  INPUT_KINDS
} InputKind;

// Sets of these kinds.
enum {
  READS_PARAMETER = 1 << INPUT_PARAMETER,
  READS_COLUMN = 1 << INPUT_COLUMN,
  READS_POSITION = 1 << INPUT_POSITION,
  READS_CELL = 1 << INPUT_CELL,
  READS_BLOCKS = 1 << INPUT_BLOCKS,
  READS_FIELD = 1 << INPUT_FIELD,
  READS_TIME = 1 << INPUT_TIME,
  READS_GLOBAL = 1 << INPUT_GLOBAL,
  READS_STATE = 1 << INPUT_STATE,
  READS_ALL = (1 << INPUT_KINDS) - 1,
  READS_UNKNOWNS = READS_PARAMETER | READS_BLOCKS | READS_FIELD,
  READS_PLACE = READS_POSITION | READS_CELL | READS_BLOCKS | READS_FIELD,
};

enum { NONLINEAR = 2 };

typedef struct Expression Expression;
struct Expression {
  Op op;
  const Expression *operands[MOST_OPERANDS]; // NULL beyond the last
  double number;
  InputKind kind;
  int index; // of an input
  const LookupTable *table;
  // These follow from the above.
  int id;              // larger than its operands'
  unsigned reads;      // a set of kinds
  uint64_t states;     // bit s % 64 is set for each state s that it reads
  int degree;          // in the states and globals, by its form: 0, 1 or NONLINEAR
  bool may_be_missing; // it reads a table that has missing values
};

typedef struct Expressions Expressions;

Expressions *expressions_create(Arena *arena);
int expressions_count(const Expressions *graph);

const Expression *expression_number(Expressions *graph, double number);
const Expression *expression_input(Expressions *graph, InputKind kind, int index);

// These work out at once what has only numbers in it. A condition on a table's missing value is
// NaN, and so is a choice by it, where any other NaN would count as false or true.
const Expression *expression_unary(Expressions *graph, Op op, const Expression *a);
const Expression *expression_binary(Expressions *graph, Op op, const Expression *a,
                                    const Expression *b);
const Expression *expression_choose(Expressions *graph, const Expression *condition,
                                    const Expression *then, const Expression *otherwise);
// With as many arguments as the table has.
const Expression *expression_table(Expressions *graph, const LookupTable *table,
                                   const Expression *const *arguments);
// The same operation on other operands.
const Expression *expression_rebuild(Expressions *graph, const Expression *node,
                                     const Expression *const operands[MOST_OPERANDS]);

static inline bool expression_is(const Expression *expression, double number) {
  return expression->op == OP_NUMBER && expression->number == number;
}

static inline bool expression_is_input(const Expression *expression, InputKind kind) {
  return expression->op == OP_INPUT && expression->kind == kind;
}

// Exact for the first 64 states. Beyond them it may say yes wrongly.
static inline bool expression_reads_state(const Expression *expression, int state) {
  return (expression->states >> ((unsigned)state % 64U)) & 1U;
}

// All the nodes below some roots, each once and after its operands. Walking these needs no
// recursion, however deeply names are nested.
typedef struct {
  int count;
  const Expression **items;
  int (*operands)[MOST_OPERANDS]; // their places; the first stands in for those that are absent
} Subexpressions;

Subexpressions subexpressions_of(Arena *arena, const Expression *const *roots, int count);
int subexpression_place(Subexpressions subs, const Expression *sub);

// Whether it reads an input of this kind with an index in [first, first + count).
bool expression_reads(const Expression *expression, InputKind kind, int first, int count);

// The same formula, with each input and each table replaced by what `replace` gives for it.
const Expression *expression_replace(Expressions *graph, const Expression *expression,
                                     const Expression *(*replace)(void *context,
                                                                  const Expression *input),
                                     void *context);

// Of a formula of parameters alone. One that is read often is better read by a PointEval.
double expression_value(const Expression *expression, const double *parameters);
