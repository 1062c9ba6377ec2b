// Carries one chain through a segment of sweeps, and notes what warm-up and the output need.
#pragma once

#include "solver/sampling/kernels/independence.h"
#include "solver/sampling/kernels/kernel.h"
#include "solver/sampling/surrogate/surrogate.h"
#include "solver/sampling/target/journal.h"

enum { TRACE_ROWS = 400 };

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

// Receives each kept draw. The point is the target's attached one, and its f is current.
typedef struct {
  PetscErrorCode (*keep)(void *context, const Point *point);
  void *context;
} Recorder;

typedef struct {
  Target *target;
  const Kernel *kernel;
  const Tuning *tuning;
  const Mixture *mixture;
  const Surrogate *surrogate; // NULL for none. With one, a sweep is a subchain, and now and then a
                              // plain step or a independence move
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

// Steps until the segment ends, the chain diverges or the deadline expires.
PetscErrorCode chain_run_advance(ChainRun *run, const Segment *segment, const Deadline *deadline);
