// One rank's share of the mesh, from a DMDA. A rank assembles every cell that touches a node it
// owns, so no sums cross ranks; only the states of the surrounding ghost nodes do.
#pragma once

#include "solver/pde/patch.h"

#include <petscdmda.h>

typedef struct {
  MPI_Comm comm; // MPI_COMM_SELF on one rank
  DM dm;
  Vec global, local;
  int states;
  Box owned;           // nodes
  int owned_count;     // unknowns
  Patch patch;         // with ghosts
  int *owned_place;    // per unknown of the patch: its place among the owned ones, or -1
  PetscInt *numbering; // per unknown of the patch: its global number
} Partition;

PetscErrorCode partition_create(Arena *arena, MPI_Comm comm, const Physics *physics,
                                Partition **partition);

// Copies owned values into a vector of the patch, with its ghosts; and back.
PetscErrorCode partition_spread(const Partition *partition, const double *owned, double *patch);
void partition_restrict(const Partition *partition, const double *patch, double *owned);

// Combines values over the ranks, in place.
PetscErrorCode partition_reduce(const Partition *partition, double *values, int count,
                                MPI_Op operation);
PetscErrorCode partition_all(const Partition *partition, bool *flag);
