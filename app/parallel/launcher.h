// Starts our own MPI ranks, for --jobs.
// The launcher stays as their parent, so signals and the exit status behave as for one process.
#pragma once

#include "app/system/arguments.h"

// The cores that a command may use: --jobs, or all that this process may run on.
int launcher_cores(int jobs);

// Whether ranks can be started here at all.
bool launcher_is_available(void);

// Runs this program with these words on `ranks` ranks, and waits.
PetscErrorCode launcher_run(int ranks, Words words, int *status);

// In a rank: ties its life to its parent's. Returns whether our launcher started it.
bool launcher_join(void);

// Passes the exit status to the launcher, if there is one, and returns what to exit with.
int launcher_report(int status);
