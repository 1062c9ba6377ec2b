// The lowest natural modes of K x = w^2 M x, for one sparsity pattern and many sets of values.
#pragma once

#include "solver/linear/linear.h"

// K and M are symmetric and positive semi-definite, and no motion is free of both. An unknown that
// is held has a row of the identity in K, and only zeros in M.
typedef struct {
  int rigid_count; // the motions with w = 0, which are not among the modes
  double *squares; // w^2, rising
  double *shapes;  // by mode, then by this rank's unknowns; x^T M x = 1
  // By mode: whether another has the same frequency, to six digits. Its shape is then any of a
  // plane.
  bool *is_repeated;
  double *gaps;    // by mode: to the nearest other w^2, relative; infinite if there is none
  double rounding; // the largest relative error that it may leave in a w^2
} NaturalModes;

// The failure where `count` is more than there are.
extern const char TOO_FEW_MODES[];

typedef struct Eigensolver Eigensolver;

// For the lowest `count` modes. The pattern's arrays are used up. Each rank solves the whole
// problem, so the results do not depend on how many there are.
//
// `probe` holds this rank's unknowns, and each shape has x^T M probe > 0. The nodal values of one
// lopsided function thus give the same signs on any mesh. It may be NULL.
PetscErrorCode eigensolver_create(Arena *arena, MPI_Comm comm, Pattern *pattern, int count,
                                  const double *probe, Eigensolver **solver);

// Clears *ok, on every rank, unless K is symmetric to within rounding.
PetscErrorCode eigensolver_check_symmetry(Eigensolver *solver, const double *stiffness, bool *ok);

// Sets *modes, which last until the next solve, or else *failure to the cause. They depend only on
// the two matrices and on the reference shapes. w^2 has about 12 digits, less the digits by which
// it lies below the mesh's highest.
PetscErrorCode eigensolver_solve(Eigensolver *solver, const double *stiffness, const double *mass,
                                 const NaturalModes **modes, const char **failure);

// Makes the latest solve's shapes the reference. A later shape takes its sign from the reference
// that it is most like, which holds also where modes change places, or turn across the probe. The
// shapes of a repeated frequency are arbitrary, and are left out.
void eigensolver_keep_signs(Eigensolver *solver);
