// A model of `type: pde`: what the readers of its sections fill in, and its solver.
#pragma once

#include "models/forward/timing.h"
#include "solver/pde/pde.h"

typedef struct {
  Forward base;

  const char *mesh_file; // NULL for a box
  bool is_logarithmic;
  Physics physics;
  const Node *equations;
  const Operator *op, *steady_start; // the second is for `initial: steady`, or NULL
  Timing timing;
  struct Mean *means; // by state
  Pde *pde;           // in a solver
} PdeModel;

// One equation, as it is being read.
typedef struct {
  PdeModel *model;
  const Node *key, *node;
  Equation *equation;
} EquationReader;
