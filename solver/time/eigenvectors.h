// The eigenvectors of a dense matrix, in real form.
#pragma once

#include "solver/base/arena.h"

// Complex values come in neighbouring pairs, the first with the positive imaginary part. Their two
// vectors are the real and imaginary parts of the first's.
typedef struct {
  double *real, *imaginary;
  double *vectors, *inverse; // by rows; each vector is a column of the first
  double condition;          // how much they magnify rounding; infinite if there are none
} Eigenvectors;

// The matrix is used up.
Eigenvectors eigenvectors_of(Arena *arena, int n, double *matrix);
