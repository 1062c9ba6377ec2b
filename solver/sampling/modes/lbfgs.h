// The minimiser for a plain f: limited-memory BFGS (Liu and Nocedal 1989) on forward differences,
// with a line search by Goldstein's conditions, which need no gradient.
//
// It works in units of each coordinate's conditional standard deviation. Those change on the way
// down, by orders of magnitude when the noise level is unknown, so it goes in rounds and measures
// them before each. It asks for one request at a time, and its state is plain data.
#pragma once

#include "solver/sampling/modes/optimum.h"
#include "solver/sampling/target/batch.h"

typedef enum { LBFGS_SCALING, LBFGS_DIFFERENCING, LBFGS_STEPPING, LBFGS_DONE } LbfgsPhase;

typedef struct {
  const Target *target;
  double tolerance; // of the gradient's norm
  Optimum best;
  LbfgsPhase phase;
  int round, iteration;
  bool is_converged;               // the latest round ended before its last iteration
  Point origin;                    // where this round began
  double recent[LBFGS_STALL_SPAN]; // f before the latest iterations
  // The line search: from where, which way, the length to try, and the best so far or 0.
  Point base;
  double *gradient, *direction;
  double length, best_length;
  // The latest steps and the gradient's changes over them, by rows, oldest first.
  int pairs, most_pairs;
  double *steps, *changes;
} Lbfgs;

Lbfgs lbfgs_create(Arena *arena, const Target *target, double tolerance);
void lbfgs_archive(Lbfgs *lbfgs, Archive *archive);

// Starts from `best`, which the caller has set: a point whose f is finite, and a guess of its
// scales.
void lbfgs_begin(Lbfgs *lbfgs);

// Until the phase is LBFGS_DONE, adds one request, and takes in its answer.
void lbfgs_plan(const Lbfgs *lbfgs, Batch *batch);
void lbfgs_digest(Lbfgs *lbfgs, const Batch *batch, int index);

// A whole minimisation in one call, which moves the optimum.
PetscErrorCode lbfgs_minimise(Target *target, double tolerance, Optimum *optimum);
