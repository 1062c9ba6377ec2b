// One rank's share of the mesh: a run of its nodes. A rank assembles every cell that touches a node
// it owns, so no sums cross ranks; only the states of the surrounding ghost nodes do.
#pragma once

#include "solver/fem/sums.h"

#include <petscvec.h>

typedef struct {
  MPI_Comm comm; // MPI_COMM_SELF on one rank
  Vec global, local;
  VecScatter scatter;
  int states;
  int first_node;  // that it owns, in the mesh
  int first_owned; // unknown, in the patch
  int owned_count; // unknowns
  Patch patch;     // with ghosts
} Partition;

PetscErrorCode partition_create(Arena *arena, MPI_Comm comm, const Physics *physics,
                                Partition **partition);

// The place of one of the patch's unknowns among the owned ones, or -1.
static inline int partition_owned_place(const Partition *partition, int unknown) {
  int place = unknown - partition->first_owned;
  return place >= 0 && place < partition->owned_count ? place : -1;
}

// Its number among the unknowns of all ranks.
static inline PetscInt partition_number(const Partition *partition, int unknown) {
  return (PetscInt)partition->patch.nodes[unknown / partition->states] * partition->states +
         unknown % partition->states;
}

// Copies owned values into a vector of the patch, with its ghosts; and back.
PetscErrorCode partition_spread(const Partition *partition, const double *owned, double *patch);
void partition_restrict(const Partition *partition, const double *patch, double *owned);

// Combines values over the ranks, in place.
PetscErrorCode partition_reduce(const Partition *partition, double *values, int count,
                                MPI_Op operation);
PetscErrorCode partition_all(const Partition *partition, bool *flag);
