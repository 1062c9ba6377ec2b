// A quadratic model of f around one point, by finite differences: Gauss-Newton's where the target
// has residuals, and else from second differences of f itself.
//
// Differences are taken along the model's own last axes, each in its own unit. So a thin ridge
// magnifies neither rounding nor a solver's noise.
#pragma once

#include "solver/sampling/mixture/component.h"
#include "solver/sampling/target/batch.h"

typedef struct {
  const Target *target;
  int residuals;       // NO_RESIDUALS, or how many
  Component component; // the point, and the principal axes, longest first
  double *values;      // the residuals' values there, and then their weights
  double *slope;       // of f, per length of each axis
  double *jacobian;    // by axis: the weighted residuals' change per length
  double
      *difference_share; // by axis: the sign and share of the usual difference that can be solved
  int retries;           // of these differences
  bool settled;          // the axes came out much as they went in
  // A penalty that holds the point back: half the squares of these rows times (z - origin).
  int penalty_count;
  double *penalties, *origin;
} QuadraticModel;

QuadraticModel quadratic_create(Arena *arena, const Target *target, int residuals);
void quadratic_archive(QuadraticModel *model, Archive *archive);

// What a request must ask for, for the quadratic model to be moved to it.
int quadratic_wants(const QuadraticModel *model);
void quadratic_move(QuadraticModel *model, const Batch *batch, const Request *request);

double quadratic_penalty(const QuadraticModel *model, const double *z);

void quadratic_plan(const QuadraticModel *model, Batch *batch);

// Takes in the requests from `first` on. Leaves *complete false if it must plan again.
PetscErrorCode quadratic_digest(QuadraticModel *model, const Batch *batch, int first,
                                bool *complete);

// For a change in the residuals' values: by axis, the move in lengths that best explains it.
void quadratic_explain(const QuadraticModel *model, const double *change, double *u);
