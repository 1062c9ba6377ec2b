// A model of `type: pde`: what the readers of its sections fill in, and its solver.
#pragma once

#include "models/forward/timing.h"
#include "solver/pde/pde.h"

// Formulas by two axes. NULL stands for 0.
typedef struct {
  const Expression *at[AXES][AXES];
} Tensor;

typedef enum { VARIABLE_SCALAR, VARIABLE_ELASTIC, VARIABLE_FLUID } VariableKind;

// An entry of `equations` that is not lumped: one state, or a vector's components and a fluid's
// pressure.
typedef struct {
  const Node *key, *node, *order_node;
  VariableKind kind;
  int order, first, components;        // `first` is a state; a scalar has no components
  bool is_in_transport, has_transport; // its flux is being read, or has been
  Tensor stress, strain;               // of a vector, for measures
} PdeVariable;

typedef struct {
  Forward base;

  const char *mesh_file; // NULL for a box
  bool is_logarithmic;
  Physics physics;
  const Equation *amplitudes; // a harmonic model's complex equations, once they are split
  const Node *equations;
  int variable_count;
  PdeVariable *variables;
  unsigned orders;                   // a bit for each that a state has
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
  PdeVariable *variable;
  int component;
} EquationReader;
