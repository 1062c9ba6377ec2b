// Gets a run folder going on as many ranks as suit it.
#pragma once

#include "app/system/arguments.h"

// Readies a folder, on one process. Sets *settings to the run's, or to NULL if there is nothing to
// do.
typedef PetscErrorCode (*Preparation)(Arena *arena, const Arguments *arguments, const char **folder,
                                      const SamplerSettings **settings);

// Refuses a --jobs that is too small for one chain.
PetscErrorCode start_check_jobs(const Arguments *arguments, const SamplerSettings *settings);

// Prepares once, then runs: on the ranks that mpiexec gave, on ranks of our own, or in this
// process.
PetscErrorCode start_run(Arena *arena, const Arguments *arguments, Preparation prepare,
                         int *status);
