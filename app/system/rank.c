#include "app/system/rank.h"

#include "solver/base/arena.h"

static const char *launched_rank(void) {
  static const char *const variables[] = {"OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"};
  for (int k = 0; k < COUNT_OF(variables); k++)
    if (getenv(variables[k])) return getenv(variables[k]);
  return NULL;
}

bool rank_is_launched(void) {
  return launched_rank();
}

bool rank_is_root(void) {
  static int leads = -1; // decided first, since a singleton MPI_Init sets the same variables
  if (leads < 0) leads = !launched_rank() || strcmp(launched_rank(), "0") == 0;
  return leads;
}
