// A box whose edges follow the parameters. Its cells keep their number, and each node keeps its
// share of the way between two edges, so the solution is continuous in the parameters.
#pragma once

#include "solver/formula/expression.h"
#include "solver/mesh/mesh.h"

typedef struct {
  int count; // 0 if the axis does not move
  const Expression **edges;
  int *nodes;          // that lie on them
  bool is_logarithmic; // the shares are those of the logarithm
} MovingAxis;

typedef struct {
  const Mesh *initial; // at the parameters' defaults
  MovingAxis axes[AXES];
} MovingBox;

// The mesh at these values, which shares its boundaries with the initial one. The error for values
// that give no box has no file and line.
PetscErrorCode moving_box_lay(Arena *arena, const MovingBox *box, const double *parameters,
                              const Mesh **mesh);
