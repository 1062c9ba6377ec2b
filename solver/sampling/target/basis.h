// The directions that a kernel moves along.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/target.h"

typedef enum { BASIS_AUTO, BASIS_NATURAL, BASIS_SCALED, BASIS_WHITENED } BasisKind;

typedef struct {
  BasisKind kind;
  int dimension;
  double *scale;   // about one standard deviation of each coordinate
  double *vectors; // whitened only: one direction per row
} Basis;

// Room for a basis of this kind, which starts as the coordinate axes.
Basis basis_create(Arena *arena, BasisKind kind, int dimension);
void basis_archive(Basis *basis, Archive *archive);

static inline Direction basis_direction(const Basis *basis, int i) {
  int d = basis->dimension;
  if (basis->kind == BASIS_WHITENED) return (Direction){0, d, basis->vectors + (size_t)i * d};
  if (basis->kind == BASIS_SCALED) return (Direction){i, 1, basis->scale + i};
  return coordinate_direction(i);
}

// About one standard deviation along direction i, in units of that direction.
static inline double basis_width(const Basis *basis, int i) {
  return basis->kind == BASIS_NATURAL ? basis->scale[i] : 1;
}

// Sets the scales, and the vectors to the symmetric square root of the correlation matrix times
// the scales. Of all whitening bases this one stays closest to the axes.
PetscErrorCode basis_whiten(Basis *basis, const double *covariance);

// The matrix that takes a displacement, as a row, to its components in a whitened basis.
PetscErrorCode basis_inverse(const Basis *basis, double *inverse);
