// Dirichlet conditions: the unknowns whose equation is u = given.
#pragma once

#include "solver/fem/partition.h"

// One state's value on one boundary.
typedef struct {
  const Coefficient *coefficient;
  PointEval value, slopes; // the slopes that are not 0, in order
  PointEval time_derivative;
} DirichletValue;

// An unknown whose equation is replaced by u = given.
typedef struct {
  int unknown;       // in the patch
  bool reads_states; // the value depends on states
  const DirichletValue *given;
  Site site;
  double value;
  double replaced; // by that value, when it was last imposed with its rate
} Constraint;

typedef struct {
  const Operator *op;
  const Partition *partition;
  int count;
  Constraint *items;
} Constraints;

Constraints constraints_find(Arena *arena, const Operator *op, const Environment *environment,
                             const Partition *partition);

// Evaluates those that depend on neither time nor states: the ones that vary by solve, or the rest.
void constraints_evaluate(Constraints *all, Assembly *assembly, bool by_solve);

// Brings the others up to date, and puts all that are known into u.
void constraints_impose(Constraints *all, Assembly *assembly, double *u);

// Adds to zeros each state's mean over the values that constraints_evaluate gives.
PetscErrorCode constraints_mean_values(const Constraints *all, double *means);

// Sets their rows of the Jacobian. Only the entries at a row's own node are in the pattern.
void constraints_set_rows(const Constraints *all, Assembly *assembly, double *matrix);

// Sets the rates of those that change with time alone, from their formulas.
void constraints_set_rates(const Constraints *all, double t, double *rate);
