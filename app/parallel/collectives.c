// Collective operations on byte buffers and errors, which sleep while they wait.
#include "app/parallel/collectives.h"
#include "solver/base/numbers.h"

#include <unistd.h>

enum { LARGEST_MESSAGE = 1 << 30 };

int comm_rank(MPI_Comm comm) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

int comm_size(MPI_Comm comm) {
  int size = 1;
  MPI_Comm_size(comm, &size);
  return size;
}

static void (*waiting_callback)(void);

void comm_while_waiting(void (*callback)(void)) {
  waiting_callback = callback;
}

// MPI spins while it waits. A rank that has long to wait should leave its core to others, such as
// a simulator that a busy rank has started.
static PetscErrorCode wait_without_spinning(MPI_Request *request) {
  int done = 0;
  double start = clock_seconds();
  for (long tries = 0; !done; tries++) {
    PetscCallMPI(MPI_Test(request, &done, MPI_STATUS_IGNORE));
    if (waiting_callback && tries % 32 == 0) waiting_callback();
    if (!done && tries > 200) usleep((useconds_t)clamp((clock_seconds() - start) * 1e4, 50, 2000));
  }
  return 0;
}

// MPI counts in int, and a sampler's state may be larger.
static PetscErrorCode broadcast_bytes(MPI_Comm comm, int root, char *bytes, int64_t size) {
  for (int64_t start = 0; start < size; start += LARGEST_MESSAGE)
    PetscCallMPI(MPI_Bcast(bytes + start, (int)PetscMin(size - start, LARGEST_MESSAGE), MPI_BYTE,
                           root, comm));
  return 0;
}

PetscErrorCode comm_broadcast(MPI_Comm comm, Buffer *buffer) {
  if (comm_size(comm) == 1) return 0;
  int64_t size = (int64_t)buffer->size;
  MPI_Request request = MPI_REQUEST_NULL;
  PetscCallMPI(MPI_Ibcast(&size, 1, MPI_INT64_T, 0, comm, &request));
  PetscCall(wait_without_spinning(&request));
  if (comm_rank(comm) != 0) {
    buffer_clear(buffer);
    buffer_extend(buffer, (size_t)size);
  }
  return broadcast_bytes(comm, 0, buffer->data, size);
}

static PetscErrorCode gather_at_once(MPI_Comm comm, const Buffer *mine, const int64_t *sizes,
                                     char *all) {
  SCOPED_ARENA(scratch);
  int ranks = comm_size(comm), *counts = NEW(scratch, int, ranks),
      *starts = NEW(scratch, int, ranks + 1);
  for (int rank = 0; rank < ranks; rank++) {
    counts[rank] = (int)sizes[rank];
    starts[rank + 1] = starts[rank] + counts[rank];
  }
  PetscCallMPI(
      MPI_Allgatherv(mine->data, (int)mine->size, MPI_BYTE, all, counts, starts, MPI_BYTE, comm));
  return 0;
}

PetscErrorCode comm_allgather(MPI_Comm comm, const Buffer *mine, Buffer *all) {
  SCOPED_ARENA(scratch);
  int ranks = comm_size(comm);
  int64_t size = (int64_t)mine->size, *sizes = NEW(scratch, int64_t, ranks);
  MPI_Request request = MPI_REQUEST_NULL;
  PetscCallMPI(MPI_Iallgather(&size, 1, MPI_INT64_T, sizes, 1, MPI_INT64_T, comm, &request));
  PetscCall(wait_without_spinning(&request));
  buffer_clear(all);
  int64_t total = 0;
  for (int rank = 0; rank < ranks; rank++) total += sizes[rank];
  if (total <= LARGEST_MESSAGE)
    return total ? gather_at_once(comm, mine, sizes, buffer_extend(all, (size_t)total)) : 0;
  for (int rank = 0; rank < ranks; rank++) {
    char *part = buffer_extend(all, (size_t)sizes[rank]);
    if (rank == comm_rank(comm)) memcpy(part, mine->data, mine->size);
    PetscCall(broadcast_bytes(comm, rank, part, sizes[rank]));
  }
  return 0;
}

PetscErrorCode comm_agree(MPI_Comm comm, PetscErrorCode code) {
  if (comm_size(comm) == 1) return code;
  SCOPED_ARENA(scratch);
  Buffer *mine = buffer_create(scratch), *all = buffer_create(scratch);
  if (code) {
    buffer_append(mine, &code, sizeof code);
    buffer_append(mine, error_message(), strlen(error_message()) + 1);
  }
  PetscCall(comm_allgather(comm, mine, all));
  if (all->size == 0) return 0;
  memcpy(&code, all->data, sizeof code);
  error_record("%s", all->data + sizeof code);
  return code;
}

static void free_communicator(void *comm) {
  MPI_Comm_free(comm);
}

PetscErrorCode comm_split(Arena *arena, MPI_Comm comm, int size, MPI_Comm *group, int *index) {
  int rank = comm_rank(comm), groups = comm_size(comm) / size;
  if (groups == 0)
    return fail_input("sampler.ranks_per_chain is %d, but there %s only %d", size,
                      comm_size(comm) > 1 ? "are" : "is", comm_size(comm));
  *index = rank / size < groups ? rank / size : -1;
  *group = MPI_COMM_SELF;
  if (size == 1) return 0;
  MPI_Comm *owned = NEW(arena, MPI_Comm, 1);
  PetscCallMPI(MPI_Comm_split(comm, rank / size, rank, owned));
  arena_defer(arena, free_communicator, owned);
  *group = *owned;
  return 0;
}
