// A plug-in that uses PETSc on the ranks it is given. Each output is the sum of a distributed
// vector whose entries all equal the input, over its length: so the input again, if the ranks work
// together.
#include <rculmc_plugin.h>

#include <petscvec.h>

enum { LENGTH = 10 };

static int output_count;
static double fatal_above;

static int create(const RculmcSetup *setup, void **state, char *message) {
  MPI_Comm comm = *(const MPI_Comm *)setup->communicator;
  int ranks = 0;
  MPI_Comm_size(comm, &ranks);
  output_count = setup->output_count;
  fatal_above = strtod(rculmc_option(setup, "fatal_above", "inf"), NULL);
  (void)snprintf(message, RCULMC_MESSAGE_SIZE, "got %d ranks", ranks);
  if (ranks != strtol(rculmc_option(setup, "ranks", "1"), NULL, 10)) return RCULMC_FATAL;
  return VecCreateMPI(comm, PETSC_DECIDE, LENGTH, (Vec *)state) ? RCULMC_FATAL : RCULMC_OK;
}

static int solve(void *state, const double *inputs, double *outputs, char *message) {
  double sum = 0;
  (void)snprintf(message, RCULMC_MESSAGE_SIZE, "the licence ran out");
  if (inputs[0] > fatal_above || VecSet(state, inputs[0]) || VecSum(state, &sum))
    return RCULMC_FATAL;
  for (int k = 0; k < output_count; k++) outputs[k] = sum / LENGTH;
  return RCULMC_OK;
}

static void destroy(void *state) {
  (void)VecDestroy((Vec *)&state);
}

const RculmcPlugin rculmc_plugin = {RCULMC_PLUGIN_VERSION, create, solve, destroy};
