// The guide: f with a polynomial in the model's place, and with the prior and the noise exact.
//
// A leg is many secant sweeps on it. One true solve then accepts the leg's end with probability
// min(1, exp(-rise of (f - guide))), which is exact for any guide (Liu 2001; Christen and Fox
// 2005). That needs a fixed length, an order whose law is the same backwards, and momenta of the
// leg's own. Far from its centre the guide is infinite, and there a leg stays where it is.
#pragma once

#include "solver/sampling/guide/polynomial.h"
#include "solver/sampling/guide/record.h"
#include "solver/sampling/kernels/chain.h"

typedef struct {
  Polynomial polynomial;
  double *steps; // by direction
  int sweeps;    // in a leg
  double level;  // the log of the mean of exp(guide - f), over the guide's own draws
  bool is_timid; // a whole plain sweep and all the jumps go with each leg
} Guide;

Guide guide_create(Arena *arena, const Target *target);
void guide_archive(Guide *guide, Archive *archive);

// Of a sweep on a polynomial, in seconds, by a fixed model like that of a target's `solve_cost`.
double guide_sweep_cost(const Target *target, int inputs, int degree);

double guide_value(const Guide *guide, Target *target, const double *x);

// A point on the guide, with all that makes a step from it cheap.
typedef struct {
  const Guide *guide;
  Target *target;
  double f, squares; // the second of the inputs
  double *x, *u, *momentum, *successes;
  int *order;
  double *levels, *slopes; // the second by input, up to the second degree
  double *trial_x, *trial_levels, *outputs, *monomials;
} Rambler;

// With fresh momenta.
Rambler rambler_start(Arena *arena, const Guide *guide, Target *target, const double *x,
                      Stream *stream);
void rambler_sweep(Rambler *rambler, Stream *stream);

// One leg. The target is attached to the chain's point.
PetscErrorCode guide_leg(const Guide *guide, Target *target, Chain *chain, Record *record);
