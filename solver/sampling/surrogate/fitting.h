// Fits a polynomial to solved points, by least squares or by differences.
#pragma once

#include "solver/sampling/surrogate/polynomial.h"
#include "solver/sampling/target/batch.h"

// Adds a request for the outputs at a fidelity. The caller sets its point.
static inline Request *add_solve(Batch *solves, Fidelity fidelity) {
  Request *request = batch_add(solves, NULL, WANT_OUTPUTS);
  request->fidelity = fidelity;
  return request;
}

// Chooses the degree and each output's scale, by how well each point is predicted without itself.
// Returns the mean size of that error in f, counted up to 2; or infinity, with too few points.
double fit_afresh(Polynomial *polynomial, Target *target, const Batch *solves);

// Adds the linear function that best accounts for what is left, as far as the points support it.
void fit_remainder(Polynomial *polynomial, const Batch *solves);

// The axial points are the centre, and then each input ahead and behind.
void axial_plan(const Polynomial *polynomial, Fidelity fidelity, Batch *solves);
// Starts a quadratic. Returns false if a solve failed.
bool axial_digest(Polynomial *polynomial, const Batch *solves);

// The mixed terms among so many from `first`.
void pairs_plan(const Polynomial *polynomial, Fidelity fidelity, int first, int count,
                Batch *solves);
void pairs_digest(Polynomial *polynomial, int first, int count, const Batch *solves);

// The full model less the coarse one, as a linear function.
void correction_plan(const Polynomial *correction, Batch *solves);
bool correction_digest(Polynomial *correction, const Batch *solves);
