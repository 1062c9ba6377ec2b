// Everything about a chain that its future depends on.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/target.h"

typedef struct {
  Point point;
  double *momentum; // per direction of the basis
  Stream stream;
  int *order;          // this sweep's permutation of the directions
  int cursor;          // steps taken in this sweep
  bool diverged;       // a kernel that cannot refuse a move met a point where f is not finite
  bool sweeps_locally; // sweeps go through the target's cheap local sweep
  // What warm-up tunes by, per direction: the number of steps, and the sum of their chances of
  // success (exact kernels) or of their squared slopes (Langevin kernels).
  double *steps, *tallies;
} Chain;

Chain chain_create(Arena *arena, int dimension, Stream stream);
void chain_archive(Chain *chain, int dimension, Archive *archive);
void chain_clear_tallies(Chain *chain, int dimension);

static inline void chain_tally(Chain *chain, int direction, double score) {
  chain->steps[direction] += 1;
  chain->tallies[direction] += score;
}
