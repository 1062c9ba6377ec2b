// Starts PETSc and MPI, which only commands that solve need.
#pragma once

#include "app/system/rank.h"
#include "models/problem/problem.h"

// What every command needs first: plain errors, and one BLAS thread.
PetscErrorCode runtime_prepare(void);

// `petsc` are options for PETSc. Later calls only add their options.
PetscErrorCode runtime_start(Words petsc);

// Warns of options that nothing has read, which are likely misspelt.
PetscErrorCode runtime_warn_of_unused_options(void);

// All ranks, or MPI_COMM_SELF if there is one.
MPI_Comm runtime_world(void);

void runtime_end(void);

// A folder for MPI's own files, which goes with the arena; NULL if none can be made.
const char *runtime_make_folder(Arena *arena);
