// A batch of points at which f is wanted. Every stage before the chains plans such batches. Their
// requests are independent, so any rank may take any.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/deadline.h"
#include "solver/sampling/target/target.h"

// Which model answers: the problem's own, its coarse model, or that with a linear correction.
typedef enum { FIDELITY_FULL, FIDELITY_COARSE, FIDELITY_CORRECTED } Fidelity;

// What is wanted besides f. The numbers are stored.
enum {
  WANT_F = 0,
  WANT_FITTED_NOISE = 1, // x may come back with other values of the noise's parameters
  WANT_RESIDUALS = 2,
  WANT_WEIGHTS = 4, // the residuals, and then their weights
  WANT_OUTPUTS = 8,
  // These two give a result for each of the first coordinates, in place of a length that is given.
  WANT_RISES = 16,  // of f, for a step of that length
  WANT_SCALES = 32, // the conditional standard deviation, of which that length is a guess
};

typedef struct {
  int wants;
  Fidelity fidelity;
  int count;    // of results
  int measured; // coordinates that have their results
  bool done;
  double f;
  double x[]; // and then the results
} Request;

typedef struct {
  int dimension, residuals, outputs;
  bool sweeps_locally; // results by coordinate come from the target's local sweep
  bool in_scores;      // the points are normal scores, and f is a function of those
  Fidelity fidelity;   // of the requests that are added
  int count;
  Buffer *requests, *offsets;
} Batch;

Batch *batch_create(Arena *arena, const Target *target);
void batch_clear(Batch *batch);

// Empties it, for a stage with other coordinates or another model.
void batch_reset(Batch *batch, bool in_scores, Fidelity fidelity);

// A request is valid until the next is added. Without x, it is at the origin.
Request *batch_add(Batch *batch, const double *x, int wants);

// For WANT_RISES and WANT_SCALES. The point's f is NaN if it is not known yet. The lengths are
// `factor` times those given.
Request *batch_add_coordinates(Batch *batch, const Point *point, int wants, int count,
                               double factor, const double *lengths);

void batch_append(Batch *batch, const Batch *more);
Request *batch_at(const Batch *batch, int index);

static inline const double *request_results(const Batch *batch, const Request *request) {
  return request->x + batch->dimension;
}

static inline const double *batch_results(const Batch *batch, int index) {
  return request_results(batch, batch_at(batch, index));
}

// Works on one request, until it is done or the deadline has passed.
PetscErrorCode batch_evaluate(Batch *batch, int index, Target *target, const Deadline *deadline);
PetscErrorCode batch_evaluate_all(Batch *batch, Target *target);

// What has been found for one request; and the whole batch.
void batch_archive_answer(Batch *batch, int index, Archive *archive);
void batch_archive(Batch *batch, Archive *archive);

// Formats 3 and 4 hold the survey's batch in one layout, and format 4 the surrogate's in another.
void batch_restore_old_survey(Batch *batch, Archive *archive);
void batch_restore_old_solves(Batch *batch, Archive *archive);
