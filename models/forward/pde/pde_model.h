// type: pde
#pragma once

#include "models/forward/timing.h"
#include "solver/pde/pde.h"

typedef struct {
  Forward base;
  Mesh mesh;
  Physics physics;
  const Node *equations;
  const Operator *op;
  Timing timing;
  Pde *pde; // in a solver
} PdeModel;

extern const ForwardType forward_pde;

// Reads the mesh, and defines the coordinates.
PetscErrorCode domain_read(Context *context, const Node *section, int states, Mesh *mesh);

// Reads the physics from model->equations, and refuses what has no unique solution.
PetscErrorCode equations_read(PdeModel *model);
