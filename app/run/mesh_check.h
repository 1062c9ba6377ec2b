// Solves again on a finer mesh, to see whether the discretisation matters beside the noise.
#pragma once

#include "app/store/ledger.h"
#include "models/posterior/likelihood.h"

// Compares predictions at these values. Collective over the model's ranks. Leaves error->done
// false, with a warning where one is due, if there is nothing to refine or a solve fails.
PetscErrorCode mesh_check(Likelihood *likelihood, MPI_Comm comm, const double *values,
                          MeshError *error, Warnings *warnings);
