// This process's place among the ranks, as its environment gives it. MPI need not be running.
#pragma once

#include <stdbool.h>

// Whether this process was started as a rank, by mpiexec, srun or our own launcher.
bool rank_is_launched(void);

// Whether this is the only process, or rank 0.
bool rank_is_root(void);
