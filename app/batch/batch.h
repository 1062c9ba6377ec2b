// Many runs, each in its own folder, handed to whichever ranks are free. Campaigns and
// calibrations both stand on this.
#pragma once

#include "app/store/ledger.h"
#include "app/system/arguments.h"

typedef struct {
  bool attempted;
  bool worked;  // it was sampled now, and not found finished
  bool changed; // its folder holds a run of another problem, and was left alone
  RunStatus status;
  const char *error; // if it failed
  Buffer *findings;  // whatever the job wants rank 0 to have
} Outcome;

typedef struct Batch Batch;

typedef struct {
  // Reads and validates the input, and fills in the batch. `thorough` asks for all that can be
  // checked before any run starts; it is set on one process only.
  PetscErrorCode (*open)(Batch *batch, bool thorough);
  // Carries out one job, on all ranks of batch->group. An error fails only this job.
  PetscErrorCode (*work)(Batch *batch, int job, Outcome *outcome);
  const char *(*name)(const Batch *batch, int job);
  // On rank 0: writes the outputs.
  PetscErrorCode (*conclude)(Batch *batch, const Outcome *outcomes);
  bool forgives_runs; // runs that fail or hit max_draws are findings, as long as some finish
} BatchType;

struct Batch {
  const BatchType *type;
  Arena *arena;
  const Arguments *arguments;
  int count, ranks_per_chain, chains; // the last two are the most that any job has
  MPI_Comm group;
};

PetscErrorCode batch_run(Batch *batch, int *status);

// Refuses an output folder that is a run's, whose report would be overwritten.
PetscErrorCode batch_check_folder(const Batch *batch);

// Sets *change to how a folder's stored run differs from this problem, its goal aside; or to NULL.
PetscErrorCode batch_find_change(Arena *arena, const char *folder, const Problem *problem,
                                 const char **change);

// The error for so many changed runs, without --force.
PetscErrorCode batch_refuse_changes(const Batch *batch, int changed);

// For `work`: starts the problem's run in the folder, or carries it on, or finds it finished. A
// stored run of another problem is replaced under --force, and is otherwise an error.
PetscErrorCode batch_advance(const Batch *batch, const char *folder, const Problem *problem,
                             bool store_only, Outcome *outcome);
