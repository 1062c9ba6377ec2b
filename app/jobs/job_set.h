// A set of jobs, as in a campaign or a calibration: many runs, each in its own folder.
#pragma once

#include "app/store/ledger.h"
#include "app/system/arguments.h"

typedef struct {
  bool attempted;
  bool sampled; // it was sampled now, and not found finished
  bool changed; // its folder holds a run of another problem, and was left alone
  RunStatus status;
  const char *error; // if it failed
  Buffer *findings;  // whatever the job wants rank 0 to have
} Outcome;

typedef struct JobSet JobSet;

typedef struct {
  // Reads and validates the input, and fills in the set. `thorough` asks for all that can be
  // checked before any run starts; it is set on one process only.
  PetscErrorCode (*open)(JobSet *set, bool thorough);
  // Carries out one job, on all ranks of set->group. An error fails only this job.
  PetscErrorCode (*work)(JobSet *set, int job, Outcome *outcome);
  const char *(*name)(const JobSet *set, int job);
  // On rank 0: writes the outputs.
  PetscErrorCode (*conclude)(JobSet *set, const Outcome *outcomes);
  bool tolerates_failures; // runs that fail or hit max_draws are findings, as long as some finish
} JobSetType;

struct JobSet {
  const JobSetType *type;
  Arena *arena;
  const Arguments *arguments;
  int count, ranks_per_chain, chains; // the last two are the most that any job has
  MPI_Comm group;
};

PetscErrorCode job_set_run(JobSet *set, int *status);

// Refuses an output folder that is a run's, whose report would be overwritten.
PetscErrorCode job_set_check_folder(const JobSet *set);

// Sets *change to how a folder's stored run differs from this problem, its goal aside; or to NULL.
PetscErrorCode job_set_find_change(Arena *arena, const char *folder, const Problem *problem,
                                   const char **change);

// The error for so many changed runs, without --force.
PetscErrorCode job_set_refuse_changes(const JobSet *set, int changed);

// For `work`: starts the problem's run in the folder, or carries it on, or finds it finished. A
// stored run of another problem is replaced under --force, and is otherwise an error.
PetscErrorCode job_set_advance(const JobSet *set, const char *folder, const Problem *problem,
                               bool store_only, Outcome *outcome);
