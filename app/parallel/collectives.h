// Collective operations on byte buffers and errors.
#pragma once

#include "solver/base/buffer.h"

int comm_rank(MPI_Comm comm);
int comm_size(MPI_Comm comm);

// Sets something to do now and then while a call below waits for other ranks; NULL for nothing.
void comm_while_waiting(void (*callback)(void));

// Replaces every rank's buffer by rank 0's.
PetscErrorCode comm_broadcast(MPI_Comm comm, Buffer *buffer);

// Every rank's buffer, end to end in rank order.
PetscErrorCode comm_allgather(MPI_Comm comm, const Buffer *mine, Buffer *all);

// Returns on every rank the error of the first rank that has one, with its message.
PetscErrorCode comm_agree(MPI_Comm comm, PetscErrorCode code);

// Splits ranks into groups of `size`, which the arena frees. *index is this rank's group, or -1 for
// ranks left over. A group of one is MPI_COMM_SELF.
PetscErrorCode comm_split(Arena *arena, MPI_Comm comm, int size, MPI_Comm *group, int *index);
