// The equations as a list of discrete terms, and the shape of the matrix that they add up to.
#pragma once

#include "solver/pde/element.h"
#include "solver/pde/equation.h"

typedef enum {
  TERM_TRANSPORT, // a coefficient times a Form
  TERM_SUPPLY,    // a source, or a flux through a side
  TERM_STORAGE,
} TermKind;

// How often a term must be assembled.
typedef enum { ONCE = 1, PER_SOLVE = 2, PER_CALL = 4 } Lifetime;

// Where a term's coefficient is read.
typedef enum {
  AT_NODES,    // it is the same function of the states in every cell
  AT_VERTICES, // just inside each cell's corners
  AT_CELLS,    // it is constant in each
  AT_GAUSS_POINTS,
} Sampling;

typedef struct {
  TermKind kind;
  Sampling sampling;
  Lifetime lifetime;
  int state;
  const Coefficient *coefficient;
  bool never_negative;
  const Region *region;
  Form form;
} Term;

// A matrix is stored by diagonals, each with a value per node: the effect on equation `row_state`
// at that node of `column_state` at the node `offset` away.
typedef struct {
  int row_state, column_state, offset[AXES];
} Diagonal;

enum { NEIGHBOURS = 27, SAME_NODE = 13 };

typedef struct {
  Physics physics;
  bool transient, linear, symmetric;
  const Region *sides[SIDES]; // those that have terms
  int term_count;
  Term *terms;
  unsigned lifetimes; // of all terms
  int diagonal_count;
  Diagonal *diagonals;
  int *diagonal_index;
} Operator;

Operator *operator_create(Arena *arena, Physics physics);

// One steady, linear equation without advection: a network of links between nodes.
static inline bool operator_is_network(const Operator *op) {
  return op->symmetric && !op->transient && !(op->lifetimes & PER_CALL);
}

// The diagonal that couples two states at one of the 27 offsets, or -1 if there is none.
static inline int operator_diagonal(const Operator *op, int row_state, int column_state,
                                    int neighbour) {
  return op
      ->diagonal_index[(row_state * op->physics.states + column_state) * NEIGHBOURS + neighbour];
}
