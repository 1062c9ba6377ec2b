// The leading Karhunen-Loève modes of a unit-variance Matérn field on the box around a mesh.
//
// They are found by Nyström's method on a Gauss-Legendre grid, and carried to the mesh by
// polynomial interpolation. So they do not depend on the mesh, and nothing is stored per node
// and mode.
#pragma once

#include "solver/mesh/mesh.h"

typedef struct {
  double length[AXES], smoothness;
} MaternLaw;

// 2^(1 - nu) / Gamma(nu) s^nu K_nu(s), with s = sqrt(2 nu) times the distance in lengths.
double matern_correlation(double smoothness, double distance);

typedef struct {
  const Mesh *mesh;
  int count;
  double variance_share; // of the full field's, averaged over the box
  int points[AXES];      // of the Gauss-Legendre grid
  double *values;        // by mode and grid point, each mode scaled by the root of its eigenvalue
  double *interpolation[AXES]; // by node and grid point
  double *work[2];
} Matern;

PetscErrorCode matern_create(Arena *arena, const Mesh *mesh, MaternLaw law, int count,
                             Matern **matern);

// The sum of the modes with these coefficients, at every node.
void matern_evaluate(const Matern *matern, const double *coefficients, double *nodes);
