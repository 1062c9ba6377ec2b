// The solver stack: a system with its linear solver and, if it is steady, the solver of the whole.
#pragma once

#include "solver/pde/lumped.h"
#include "solver/pde/steady_linear.h"
#include "solver/time/newton.h"

typedef struct {
  System *system;
  Measures *measures;
  Dae dae;              // with the lumped states
  LinearSolver *linear; // without them
  double tolerance;     // of that solver, relative; 0 if it is direct
  // A steady system has one of these.
  SteadyLinear *steady_linear;
  Newton *newton; // if it is nonlinear, or has lumped states
} SolverStack;

// `shared_from` has the same transport and is steady too, or is NULL. The two then share one matrix
// and its factors. Or it has the same equations on a box that has since moved, or for other output
// times, and lends only its linear solver, whose ordering and symbolic factors still serve.
PetscErrorCode stack_create(Arena *arena, MPI_Comm comm, const Operator *op,
                            const Environment *environment, const SolverStack *shared_from,
                            SolverStack **stack);

// Assembles what is constant during one solve, and fills y with the initial state or first guess.
PetscErrorCode stack_begin(const SolverStack *stack, double t, double *y, bool *ok);

// After that, for a steady system under the forcing at t. Sets *failure, or leaves it.
PetscErrorCode stack_solve_steady(const SolverStack *stack, double t, double *y,
                                  const char **failure);

// After that: whether Newton's method reaches another solution from its other default guess.
PetscErrorCode stack_has_second_solution(const SolverStack *stack, double t, const double *y,
                                         bool *has_second);

// Names a diffusion that the states make clearly negative, which marks a spurious solution of the
// discrete equations. Leaves *label if there is none.
PetscErrorCode stack_find_negative_diffusion(const SolverStack *stack, Instant at,
                                             const char **label);

// The largest share of a state's sources that leaves through the node that pins it.
PetscErrorCode stack_imbalance(const SolverStack *stack, Instant at, double *share, int *state);
