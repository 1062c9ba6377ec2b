// SUNDIALS' serial vector, with its busy operations in optimised code (Debian builds SUNDIALS
// without optimisation) and its reductions taken over a communicator.
#pragma once

#include <mpi.h>
#include <nvector/nvector_serial.h>

// NULL if memory runs out. The values are read with NV_DATA_S.
N_Vector vector_create(SUNContext context, MPI_Comm comm, int local_size, double global_size);
