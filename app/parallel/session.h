// Starts PETSc and MPI, which only commands that solve need.
#pragma once

#include "models/problem.h"

// Set for ranks whose launcher's standard error is a terminal.
#define TERMINAL_VARIABLE "RCULMC_TERMINAL"

// What every command needs first: plain errors, and one BLAS thread.
PetscErrorCode session_prepare(void);

// Whether this process was started as a rank, by mpiexec, srun or our own launcher.
bool session_is_launched(void);

// Whether this is the only process, or rank 0. Valid before session_start too.
bool session_leads(void);

// `petsc` are options for PETSc. Later calls only add their options.
PetscErrorCode session_start(Words petsc);

// Warns of options that nothing has read, which are likely misspelt.
PetscErrorCode session_warn_of_unused_options(void);

// All ranks, or MPI_COMM_SELF if there is one.
MPI_Comm session_world(void);

void session_end(void);
