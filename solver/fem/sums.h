// What assembly adds up on a patch.
//
// The discrete equations are residual(u, t) + (mass + damping) du/dt + inertia d2u/dt2 = 0, with a
// diagonal mass. A state with a content has d content/dt in place of the second term.
#pragma once

#include "solver/fem/operator.h"
#include "solver/fem/patch.h"

#include <float.h>

// Where a coupling's block starts in a matrix. Its entries follow the patch's links.
static inline size_t block_start(const Patch *patch, const Coupling *coupling) {
  return coupling->linked_before * patch->link_count +
         (size_t)coupling->lone_before * patch->node_count;
}

static inline size_t matrix_size(const Operator *op, const Patch *patch) {
  return block_start(patch, &op->couplings[op->coupling_count]);
}

// Vectors hold a patch's nodes in order, with all states of a node together.
typedef struct {
  double *residual, *mass; // may be NULL
  double *matrix;          // the residual's derivative; may be NULL
  // Matrices of the same pattern, if the operator has such terms. Those that change during a solve
  // go into the residual instead.
  double *damping, *inertia;
  // The row sums of each state's own block: diffusion adds nothing to them. May be NULL.
  double *reaction;
  double *content; // if NULL, a content counts as the storage that its slope is
} Sums;

typedef struct {
  const char *label, *reason; // of the first coefficient that was unusable
} Fault;

// The place where a coefficient is least well represented.
typedef struct {
  const char *label;        // NULL if there is none
  double x[AXES], contrast; // the contrast is infinite if there was too much detail to follow
  bool is_unaveraged; // it was integrated as it is, and no harmonic mean stands in for its kink
} UnresolvedCell;

// One pass over a patch.
typedef struct {
  const Operator *op;
  const Patch *patch;
  double t;
  const double *u;                   // NULL for zero
  const double *rate, *acceleration; // du/dt and d2u/dt2, or NULL
  const double *sizes; // of each state, for the Jacobian of a nonlinear operator; else NULL
  double shift,
      inertia_shift; // the slopes in u of the rate, also a content's, and of the acceleration
  Sums sums;
  Fault fault;
  UnresolvedCell unresolved;
} Assembly;

// Notes a fault unless the value is usable, and returns it.
static inline double assembly_check(Assembly *assembly, const Coefficient *coefficient,
                                    double value, bool never_negative) {
  if (!assembly->fault.label && !(value <= DBL_MAX && value >= (never_negative ? 0 : -DBL_MAX)))
    assembly->fault =
        (Fault){coefficient->label, isfinite(value) ? "is negative" : "is not a finite number"};
  return value;
}
