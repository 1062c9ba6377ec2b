// From parameter values to predictions and their likelihood. The model is solved only when a
// parameter that it reads has changed.
#pragma once

#include "models/problem/evaluator.h"

typedef struct {
  bool filled;
  double *inputs; // the values that it was solved for
  double *states;
  char failure[400]; // empty if the solve succeeded
} Solution;

typedef struct {
  const Problem *problem;
  Occasion occasion;
  Evaluator *evaluator; // holds the current values
  Forward *solver;      // NULL if nothing reads the model
  bool solves;          // the model has states, and something reads them
  Solution solutions[2], *latest;
  Solution *kept; // is not overwritten, while it belongs to the point that a chain stays at
  int64_t solve_count;
  double *predictions; // of the latest evaluation
  char failure[512];
} Likelihood;

// Builds a solver of its own for the model.
PetscErrorCode likelihood_create(const Problem *problem, Occasion occasion,
                                 Likelihood **likelihood);

// Fills `predictions` for the current values, or sets *failure.
PetscErrorCode likelihood_predict(Likelihood *likelihood, const char **failure);

// Also gives the log-likelihood, with the model's own energy; -infinity on a failure.
PetscErrorCode likelihood_evaluate(Likelihood *likelihood, double *log_likelihood,
                                   const char **failure);

// Predicts at these values by a fresh solve, and adds the model's warnings about that solve unless
// `warnings` is NULL.
PetscErrorCode likelihood_inspect(Likelihood *likelihood, const double *values, Warnings *warnings,
                                  const char **failure);

// After that. A run leaves this to its accuracy check, which knows whether it matters.
void likelihood_warn_of_weakness(const Likelihood *likelihood, Warnings *warnings);

// Protects the latest solution.
void likelihood_keep(Likelihood *likelihood);

// The derived quantities at the current values, after likelihood_predict. Those that need a
// solve that failed are NaN.
void likelihood_derive(const Likelihood *likelihood, double *values);
