// What the Langevin kernels share. Each is written once, for a range of directions that move
// together: one direction for the random-coordinate methods, all of them for the classical ones.
#pragma once

#include "solver/sampling/kernels/kernel.h"

typedef struct {
  int first, count;
} Range;

Range langevin_one_direction(const KernelContext *context);
Range langevin_all_directions(const KernelContext *context);

// Defines step_one and step_all from a function that advances a range.
#define LANGEVIN_STEPS(advance)                                                                    \
  static PetscErrorCode step_one(const KernelContext *context) {                                   \
    return advance(context, langevin_one_direction(context));                                      \
  }                                                                                                \
  static PetscErrorCode step_all(const KernelContext *context) {                                   \
    return advance(context, langevin_all_directions(context));                                     \
  }

// Finite-difference slopes along the range. Marks the chain as diverged if one is not finite.
PetscErrorCode langevin_slopes(const KernelContext *context, Range range, double *slopes);

// Moves by shifts[k] along direction range.first + k.
void langevin_shift(const KernelContext *context, Range range, const double *shifts);
