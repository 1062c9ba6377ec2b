// Fits a polynomial to samples, by least squares or by differences.
#pragma once

#include "solver/sampling/surrogate/polynomial.h"
#include "solver/sampling/surrogate/samples.h"

enum { MOST_FITTED_TERMS = 500 };

// Chooses the degree and each output's scale, by how well each sample is foretold without itself.
// Returns the mean size of that error in f, counted up to 2; or infinity, with too few samples.
double fit_afresh(Polynomial *polynomial, Target *target, const SampleList *samples);

// Adds the linear function that best accounts for what is left, as far as the samples support it.
void fit_remainder(Polynomial *polynomial, const SampleList *samples);

// The star is the centre, and then each input ahead and behind.
void axial_plan(const Polynomial *polynomial, Fidelity fidelity, const SampleList *samples);
// Starts a quadratic. Returns false if a solve failed.
bool axial_digest(Polynomial *polynomial, const SampleList *samples);

// The mixed terms among so many from `first`.
void pairs_plan(const Polynomial *polynomial, Fidelity fidelity, int first, int count,
                const SampleList *samples);
void pairs_digest(Polynomial *polynomial, int first, int count, const SampleList *samples);

// The full model less the coarse one, as a linear function.
void correction_plan(const Polynomial *correction, const SampleList *samples);
bool correction_digest(Polynomial *correction, const SampleList *samples);
