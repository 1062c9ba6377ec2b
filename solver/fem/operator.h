// The equations as a list of discrete terms, and the shape of the matrix that they add up to.
#pragma once

#include "solver/fem/term.h"

// The effect of one state on another's equation: at each node alone, or over the links between
// nodes too. A matrix holds such blocks one after another.
typedef struct {
  int row_state, column_state;
  bool is_linked;
  bool is_frozen;                 // some of it is constant during a solve
  int linked_before, lone_before; // blocks
} Coupling;

typedef struct {
  Physics physics;
  bool transient, linear, symmetric, has_content;
  bool has_inertia;
  bool has_galerkin_terms;
  bool has_consistent_storage; // a storage or a content that is not lumped
  bool may_be_indefinite;      // as a saddle point is: only a pivoting factorisation is tried
  int inputs;                  // of the kind INPUT_STATE, that the terms have slopes in
  int term_count;
  Term *terms;
  unsigned lifetimes; // of all terms
  int coupling_count;
  Coupling *couplings;    // and one more, which marks the end
  Coupling **coupling_of; // by row state and column state; NULL for none
} Operator;

Operator *operator_create(Arena *arena, Physics physics);

// One steady, linear equation without advection: a network of links between nodes.
static inline bool operator_is_network(const Operator *op) {
  return op->symmetric && !op->transient && !op->has_galerkin_terms && !(op->lifetimes & PER_CALL);
}

static inline const Coupling *operator_coupling(const Operator *op, int row_state,
                                                int column_state) {
  return op->coupling_of[row_state * op->physics.states + column_state];
}

// Whether it is linear, and time enters only what does not multiply a state.
bool operator_is_constant(const Operator *op);

// Whether both have matrices of one pattern, with the same transport in them.
bool operators_share_transport(const Operator *a, const Operator *b);

QuadratureScheme quadrature_scheme(Role role, unsigned reads);

// The term that gives a state these values, as at the start or in an event.
Term initial_term(const Physics *physics, int state, const Coefficient *coefficient, Role role);

// One with only these terms, for sums without a matrix.
Operator *operator_with_terms(Arena *arena, const Operator *op, const Term *terms, int count);
