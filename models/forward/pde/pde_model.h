// A model of `type: pde`: what the readers of its sections fill in, and its solver.
#pragma once

#include "models/forward/timing.h"
#include "solver/pde/pde.h"
#include "solver/pde/vibration.h"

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
  const Operator *undamped;          // whose natural modes are read; NULL if no formula reads one
  bool is_read;                      // formulas from here on are those of rows
  bool steps; // in time; not if the rows of all experiments read only natural modes
  Timing timing;
  struct Mean *means; // by state
  // In a solver. The first is NULL if its rows read only natural modes, and the second if they read
  // none.
  Pde *pde;
  Vibration *vibration;
} PdeModel;

// One equation, as it is being read.
typedef struct {
  PdeModel *model;
  const Node *key, *node;
  Equation *equation;
  PdeVariable *variable;
  int component;
} EquationReader;
