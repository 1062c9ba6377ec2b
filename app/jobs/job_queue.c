#include "app/jobs/job_queue.h"

#include "app/parallel/collectives.h"
#include "solver/base/interrupt.h"

#include <signal.h>

enum { NEXT_JOB, JOBS_ENDED, JOBS_WORKED, STOP_SIGNAL, COUNTERS };

static MPI_Win window = MPI_WIN_NULL;
static int own[COUNTERS]; // instead, on one rank

// Returns the value before. A window's errors are fatal in MPI, so there are none to pass on.
static int update(int counter, int amount, MPI_Op operation) {
  int before = own[counter];
  if (window == MPI_WIN_NULL) {
    own[counter] = operation == MPI_SUM ? before + amount : PetscMax(before, amount);
    return before;
  }
  MPI_Win_lock(MPI_LOCK_SHARED, 0, 0, window);
  MPI_Fetch_and_op(&amount, &before, MPI_INT, 0, counter, operation, window);
  MPI_Win_unlock(0, window);
  return before;
}

PetscErrorCode job_queue_open(MPI_Comm comm) {
  int *memory = NULL;
  if (comm == MPI_COMM_SELF) return 0;
  PetscCallMPI(MPI_Win_allocate(sizeof own, sizeof(int), MPI_INFO_NULL, comm, &memory, &window));
  PetscCallMPI(MPI_Win_lock(MPI_LOCK_EXCLUSIVE, comm_rank(comm), 0, window));
  memset(memory, 0, sizeof own);
  PetscCallMPI(MPI_Win_unlock(comm_rank(comm), window));
  PetscCallMPI(MPI_Barrier(comm));
  return 0;
}

PetscErrorCode job_queue_close(int *signal) {
  int posted = update(STOP_SIGNAL, 0, MPI_MAX);
  *signal = PetscMax(posted, interrupt_signal());
  if (window != MPI_WIN_NULL) PetscCallMPI(MPI_Win_free(&window));
  return 0;
}

int job_queue_take_job(void) {
  return update(NEXT_JOB, 1, MPI_SUM);
}

JobCounts job_queue_end_job(bool worked) {
  return (JobCounts){update(JOBS_ENDED, 1, MPI_SUM) + 1,
                     update(JOBS_WORKED, worked, MPI_SUM) + worked};
}

void job_queue_pass_signal_on(void) {
  int signal = update(STOP_SIGNAL, interrupt_signal(), MPI_MAX);
  if (signal && !interrupt_signal()) (void)raise(signal);
}
