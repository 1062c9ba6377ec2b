// What a run has done and found, as far as its last commit. It is stored as JSON.
#pragma once

#include "app/store/store.h"
#include "models/posterior/failures.h"
#include "models/problem/problem.h"
#include "solver/sampling/status.h"

#include <jansson.h>

typedef enum { PHASE_WARMUP, PHASE_SAMPLING, PHASES } Phase;

typedef enum {
  RUN_UNFINISHED, // still going, or killed
  RUN_DONE,
  RUN_AT_MAX_DRAWS,
  RUN_AT_MAX_TIME,
  RUN_INTERRUPTED,
  RUN_FAILED,
} RunStatus;

// How much the predictions change on a finer mesh with tighter tolerances, in units of the noise.
typedef struct {
  bool done, stopped;    // the second: it was begun, and the run had to stop
  double largest, total; // in one row, and as the root of the sum of squares
  bool lies_in_time;     // more than in the mesh
  const char *advice;    // what would be enough, if this is not; may be NULL
  double unseen;         // the error that the finer mesh still has, by its order of convergence
} MeshError;

// What the search for modes has found.
typedef struct {
  const char *looked;      // how widely, in a sentence
  const char *best;        // the best point so far with its errors, while there are no draws
  int restarts, proposals; // the second after each sweep
  bool has_valley, cut_short, unfinished, improper; // as in SurveySummary
  bool missed_a_point; // a chain has been where the mixture says that it could not be
  Coverage coverage;
} SurveyNotes;

typedef struct {
  RunStatus status;
  bool outputs_written;
  int draws, thin; // per chain, that every chain has reached
  int64_t warmup_sweeps, evaluations[PHASES], solves[PHASES], coarse_solves[PHASES];
  int64_t discarded_solves;               // prefetched, and not needed
  double seconds[PHASES], saving_seconds; // the last is a part of the others
  Failures failures[PHASES];
  bool local_updates, local_updates_failed;
  bool erratic; // the simulator gave two answers for one input
  const char *basis;
  double gamma, step, bias; // of a Langevin kernel; `bias` is the estimated excess of variance
  int mode_count;
  const char *modes, *error;
  SurveyNotes survey;
  SurrogateNotes surrogate;
  MeshError mesh;
  Warnings warnings; // from the model and the sampler while running
  json_t *versions;
} Ledger;

Ledger ledger_create(Arena *arena);
PetscErrorCode ledger_save(Store *store, const Ledger *ledger);
PetscErrorCode ledger_restore(Arena *arena, Store *store, Ledger *ledger);

const char *run_status_name(RunStatus status);
