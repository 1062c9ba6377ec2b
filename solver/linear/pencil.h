// The eigenpairs of K x = lambda M x nearest to a shift -s below them all, on one rank.
//
// With K + s M = R^T R, they are the largest of the symmetric problem
//   s R^-T M R^-1 y = theta y,   theta = s / (lambda + s),   x = R^-1 y.
// It has no units, needs no inner product with a singular M, and gives theta = 0 to what has no
// mass.
#pragma once

#include "solver/linear/factors.h"

typedef struct {
  int size;
  Mat mass;
  const PetscInt *mass_starts, *mass_columns; // its rows
  const double *mass_values;
  const char *group_sizes;     // by the first row of each group
  Factors *cholesky;           // of K + s M
  double shift;                // s
  int massive_count, *massive; // the unknowns with mass
} Pencil;

typedef struct {
  double theta;
  double *y; // of unit length
} RitzPair;

// By falling theta.
typedef struct {
  int count;
  RitzPair *items;
} RitzPairs;

// A vector's components have the same mass, so their rows repeat, each one column further on. This
// groups such rows, which a product then reads only once.
void pencil_group_rows(Arena *arena, Pencil *pencil);

void pencil_multiply_mass(const Pencil *pencil, const double *x, double *product);

// Finds one pair for each unknown with mass, by LAPACK.
PetscErrorCode pencil_solve_densely(Arena *arena, const Pencil *pencil, RitzPairs *pairs, bool *ok);

// Adds at least `more` pairs to those that it has, by SLEPc, or clears *ok. Lanczos's method may
// overlook some copies of a repeated eigenvalue, which a later call then finds.
PetscErrorCode pencil_find_more(Arena *arena, const Pencil *pencil, int more, RitzPairs *pairs,
                                bool *ok);
