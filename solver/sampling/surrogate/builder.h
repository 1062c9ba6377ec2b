// Builds a surrogate in batches of solves, and decides only when a batch is whole. Its choices
// depend on counts alone. docs/method.md gives the steps.
#pragma once

#include "solver/sampling/surrogate/corrected_model.h"
#include "solver/sampling/surrogate/surrogate.h"

typedef enum {
  BUILD_NONE,
  BUILD_CORRECTION, // of the coarse model
  BUILD_DESIGN,     // points for least squares
  BUILD_AXIAL,
  BUILD_PAIRS,
  BUILD_REMAINDER,
  BUILD_TRIAL, // the surrogate's own draws, on the full model
  BUILD_DONE,
  BUILD_FAILED,
} BuildStep;

typedef struct {
  bool is_required; // by the user, even if it does not pay
  CorrectedModel *corrected;
  Surrogate surrogate;
  Batch *batch;
  Batch *known; // points of the full model that are kept for later fits
  BuildStep step;
  Fidelity fidelity; // of the differences
  Stream stream;
  int next_term, trials, spent; // the last in full solves
  double acceptance;            // that the latest trial promises
} Builder;

// Whether its surrogate is made of differences, for which the coarse model serves.
bool builder_takes_differences(const Builder *builder);

Builder *builder_create(Arena *arena, Target *target, Batch *batch, bool is_required);
void builder_archive(Builder *builder, Archive *archive);

// Each plans a first batch, around a mode. The first makes only the coarse model's correction.
PetscErrorCode builder_correct(Builder *builder, const double *centre, const double *covariance);
PetscErrorCode builder_begin(Builder *builder, Fidelity fidelity, const double *centre,
                             const double *covariance, Stream stream);

// Takes in the finished batch. When it is done, the batch is its last trial.
PetscErrorCode builder_advance(Builder *builder);
