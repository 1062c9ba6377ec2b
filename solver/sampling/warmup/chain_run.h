// Carries one chain through a segment of sweeps, and notes what warm-up and the output need.
#pragma once

#include "solver/sampling/kernels/kernel.h"
#include "solver/sampling/target/deadline.h"
#include "solver/sampling/warmup/recorder.h"

typedef struct {
  Chain chain;
  bool placed;             // the chain has its starting point
  bool local_sweep_failed; // the target's local sweep disagreed with a full evaluation, and is no
                           // longer used
  int64_t sweeps;          // completed in this segment
  Point verified;          // the latest point known to be sound
  // The chain's history in this segment, kept in warm-up only.
  int watched; // coordinates in the trace, evenly spread among all
  int rows;
  double *trace;
  double *sums, *squares; // of each coordinate's distance from the best mode, over the rows
  double lowest, highest; // f
  MixtureStatistics statistics;
  SubchainWeights weights; // of its subchains in this segment
} ChainRun;

// What a chain is to do. Without a surrogate, a sweep is the kernel's and then some independence
// moves. With one, it is a subchain, and now and then a plain step or an independence move.
typedef struct {
  Target *target;
  const Kernel *kernel;
  const Tuning *tuning;
  const Mixture *mixture;
  const Surrogate *surrogate; // NULL for none
  double *work;
  const double *mode;
  int64_t sweeps, thin;
  const Recorder *recorder; // NULL in warm-up
} Segment;

ChainRun chain_run_create(Arena *arena, int dimension, int watched, Stream stream);
void chain_run_archive(ChainRun *run, int dimension, Archive *archive);

// Puts the chain at a random point around a mode, somewhat farther out than a typical draw.
PetscErrorCode chain_run_place(ChainRun *run, const Segment *segment, const Point *mode);

// Or at this very point.
void chain_run_put(ChainRun *run, const Tuning *tuning, const Point *point);

void chain_run_begin_segment(ChainRun *run, int dimension);
void chain_run_move(ChainRun *run, int dimension, const Point *to);
bool chain_run_is_done(const ChainRun *run, int64_t sweeps);

// Steps until the segment ends, the chain diverges or the deadline has passed.
PetscErrorCode chain_run_advance(ChainRun *run, const Segment *segment, const Deadline *deadline);
