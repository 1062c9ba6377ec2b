// Counters in rank 0's memory, which every rank updates by one-sided MPI. So no rank has to sit
// idle as a dispatcher. A process has one board.
#pragma once

#include "solver/base/error.h"

// Both are collective. *signal is one that any rank has received, or 0.
PetscErrorCode job_queue_open(MPI_Comm comm);
PetscErrorCode job_queue_close(int *signal);

// The next job that nobody has taken, counted from 0.
int job_queue_take_job(void);

// Jobs that have ended, and those among them that were not found finished.
typedef struct {
  int ended, worked;
} JobCounts;

JobCounts job_queue_end_job(bool worked);

// A signal to any rank stops them all, if each calls this now and then.
void job_queue_pass_signal_on(void);
