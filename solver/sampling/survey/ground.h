// A quadratic model of f around one point, by finite differences: Gauss-Newton's where the target
// has features, and else from second differences of f itself.
//
// Differences are taken along the model's own last axes, each in its own unit. So a thin ridge
// magnifies neither rounding nor a solver's noise.
#pragma once

#include "solver/sampling/kernels/bump.h"
#include "solver/sampling/survey/probes.h"

typedef struct {
  const Target *target;
  int features;     // NO_FEATURES, or how many
  Bump bump;        // the point, and the principal axes, longest first
  double *values;   // the features' values there, and then their weights
  double *slope;    // of f, per length of each axis
  double *jacobian; // by axis: the weighted features' change per length
  double *reach;    // by axis: the sign and share of the usual difference that can be solved
  int retries;      // of these differences
  bool settled;     // the axes came out much as they went in
  // Half the squares of these rows times (z - anchor) are added to f, and hold the point back.
  int hold_count;
  double *holds, *anchor;
} Ground;

Ground ground_create(Arena *arena, const Target *target, int features);
void ground_archive(Ground *ground, Archive *archive);

// What a probe must ask for, for the ground to be moved to it.
int ground_wishes(const Ground *ground);
void ground_move(Ground *ground, const Probes *probes, const Probe *probe);

double ground_penalty(const Ground *ground, const double *z);

void ground_plan(const Ground *ground, Probes *probes);

// Takes in the probes from `first` on. Leaves *complete false if it must plan again.
PetscErrorCode ground_digest(Ground *ground, const Probes *probes, int first, bool *complete);

// For a change in the features' values: by axis, the move in lengths that best explains it.
void ground_explain(const Ground *ground, const double *change, double *u);
