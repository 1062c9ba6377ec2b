// This process's place among the ranks, as its environment gives it. MPI need not be running.
#pragma once

#include "solver/base/error.h"

// Whether this process was started as an MPI rank, by mpiexec, srun or our own launcher.
bool rank_is_launched(void);

// Whether this is the only process, or rank 0.
bool rank_is_root(void);

// Refuses to be one of several processes that our MPI library cannot join, since each would do the
// whole work or none of it. The first call needs no MPI, and catches the launchers known to fail.
// The second compares the rank and size that MPI gives with the launcher's.
PetscErrorCode rank_check_launcher(void);
PetscErrorCode rank_check_world(int rank, int size);
