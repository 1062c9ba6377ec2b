// Builds a surrogate in batches of solves, and decides only when a batch is whole. Its choices
// depend on counts alone. docs/method.md gives the steps.
#pragma once

#include "solver/sampling/kernels/settings.h"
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
  const SamplerSettings *settings;
  CorrectedModel *corrected;
  Surrogate surrogate;
  SampleList batch, known; // the second are all of the full model
  BuildStep step;
  Fidelity fidelity; // of the differences
  Stream stream;
  int next_term, trials, spent; // the last in full solves
  double acceptance;            // that the latest trial promises
} Builder;

// Why this target cannot have a surrogate, or should not unless it is asked for; NULL if it should.
const char *surrogate_obstacle(const SamplerSettings *settings, const Target *target);

// Whether its surrogate is made of differences, for which the coarse model serves.
bool builder_takes_differences(const Builder *builder);

Builder *builder_create(Arena *arena, const SamplerSettings *settings, Target *target);
void builder_archive(Builder *builder, Archive *archive);

// Each plans a first batch, around a mode. The first makes only the stand-in's correction.
PetscErrorCode builder_correct(Builder *builder, const double *centre, const double *covariance);
PetscErrorCode builder_begin(Builder *builder, Fidelity fidelity, const double *centre,
                             const double *covariance, Stream stream);

// Takes in the finished batch. When it is done, the batch is its last trial.
PetscErrorCode builder_advance(Builder *builder);

// Full solves for each effective draw, with and without a surrogate, and to build one: rough
// figures.
double surrogate_cost(double acceptance);
double plain_cost(const Target *target);
double building_cost(const Target *target);
