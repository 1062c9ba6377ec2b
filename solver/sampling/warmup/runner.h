// Carries one chain through a stretch of sweeps, and notes what warm-up and the output need.
#pragma once

#include "solver/sampling/guide/guide.h"
#include "solver/sampling/kernels/jump.h"
#include "solver/sampling/kernels/kernel.h"
#include "solver/sampling/target/journal.h"

enum { TRACE_ROWS = 400 };

typedef struct {
  Chain chain;
  bool placed;      // the chain has its starting point
  bool walk_failed; // the target's walk disagreed with a full evaluation, and is no longer used
  int64_t sweeps;   // completed in this stretch
  Point anchor;     // the latest point known to be sound
  // The chain's history in this stretch, kept in warm-up only.
  int watched; // coordinates in the trace, evenly spread among all
  int rows;
  double *trace;
  double *sums, *squares; // of each coordinate's distance from the best mode, over the rows
  double lowest, highest; // f
  Logbook logbook;
  Record record; // of its legs in this stretch
} Runner;

// Receives each kept draw. The point is the target's attached one, and its f is current.
typedef struct {
  PetscErrorCode (*keep)(void *context, const Point *point);
  void *context;
} Recorder;

typedef struct {
  Target *target;
  const Kernel *kernel;
  const Tuning *tuning;
  const Map *map;
  const Guide
      *guide; // NULL for none. With one, a sweep is a leg, and now and then a plain step or a jump
  double *work;
  const double *mode;
  int64_t sweeps, thin;
  const Recorder *recorder; // NULL in warm-up
} Stretch;

Runner runner_create(Arena *arena, int dimension, int watched, Stream stream);
void runner_archive(Runner *runner, int dimension, Archive *archive);

// Puts the chain at a random point around a mode, somewhat farther out than a typical draw.
PetscErrorCode runner_place(Runner *runner, const Stretch *stretch, const Point *mode);

// Or at this very point.
void runner_put(Runner *runner, const Tuning *tuning, const Point *point);

void runner_begin_stretch(Runner *runner, int dimension);
void runner_move(Runner *runner, int dimension, const Point *to);
bool runner_is_done(const Runner *runner, int64_t sweeps);

// Steps until the stretch ends, the chain diverges or the pace expires.
PetscErrorCode runner_advance(Runner *runner, const Stretch *stretch, const Pace *pace);
