// Deals jobs to whichever ranks are free, counts those that have ended, and passes signals on.
#pragma once

#include "solver/base/arena.h"

// Collective. Fails unless every rank sees the same `folder`, whose lock rank 0 must hold. A
// process has one queue, which lasts as long as the arena.
PetscErrorCode job_queue_open(Arena *arena, MPI_Comm comm, const char *folder);

// Sets *job to the next that no rank has taken, counted from 0. It may lie beyond the last.
PetscErrorCode job_queue_take(int *job);

// Jobs that have ended, and those among them that were not found finished.
typedef struct {
  int ended, sampled;
} JobCounts;

PetscErrorCode job_queue_count_ended(bool sampled, JobCounts *counts);

// A signal to any rank stops them all, if each calls this now and then.
void job_queue_share_signal(void);
