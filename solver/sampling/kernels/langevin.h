// What the Langevin kernels share. Each is written once, for a range of directions that move
// together: one direction for the random-coordinate methods, all of them for the classical ones.
#pragma once

#include "solver/sampling/kernels/kernel.h"

typedef struct {
  int first, count;
} Range;

Range langevin_one_direction(const Motion *motion);
Range langevin_all_directions(const Motion *motion);

// Defines step_one and step_all from a function that advances a range.
#define LANGEVIN_STEPS(advance)                                                                    \
  static PetscErrorCode step_one(const Motion *motion) {                                           \
    return advance(motion, langevin_one_direction(motion));                                        \
  }                                                                                                \
  static PetscErrorCode step_all(const Motion *motion) {                                           \
    return advance(motion, langevin_all_directions(motion));                                       \
  }

// Finite-difference slopes along the range. Marks the chain as diverged if one is not finite.
PetscErrorCode langevin_slopes(const Motion *motion, Range range, double *slopes);

// Moves by shifts[k] along direction range.first + k.
void langevin_shift(const Motion *motion, Range range, const double *shifts);
