// From parameter values to predictions and their likelihood.
#pragma once

#include "models/posterior/solvers.h"

typedef struct {
  const Problem *problem;
  SolveContext solve_context;
  Evaluator *evaluator; // holds the current values
  Solvers solvers;
  Forward *solver; // the first of those, or a model that has an energy; NULL if there is neither
  double *predictions; // of the latest evaluation
  char failure[512];
} Likelihood;

// Builds solvers of its own, with tolerances that suit the noise.
PetscErrorCode likelihood_create(const Problem *problem, SolveContext solve_context,
                                 Likelihood **likelihood);
// The same, with the tolerances of one whose problem is this, or a variation of it.
PetscErrorCode likelihood_create_like(const Problem *problem, const Likelihood *original,
                                      Arena *arena, Likelihood **likelihood);

// Fills `predictions` for the current values, or sets *failure.
PetscErrorCode likelihood_predict(Likelihood *likelihood, const char **failure);

// Also gives the log-likelihood, with the model's own energy; -infinity on a failure.
PetscErrorCode likelihood_evaluate(Likelihood *likelihood, double *log_likelihood,
                                   const char **failure);

// Predicts at these values by a fresh solve, and adds the model's warnings about that solve unless
// `warnings` is NULL.
PetscErrorCode likelihood_inspect(Likelihood *likelihood, const double *values, Warnings *warnings,
                                  const char **failure);

// After likelihood_inspect: warns where the discretisation is only first-order accurate. A run
// leaves this to its accuracy check, which knows whether it matters.
void likelihood_warn_of_weakness(const Likelihood *likelihood, Warnings *warnings);

// The derived quantities at the current values, after likelihood_predict. Those that need a
// solve that failed are NaN.
void likelihood_derive(const Likelihood *likelihood, double *values);
