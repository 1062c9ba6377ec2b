// Reads a system's states and their gradients at a place. Each rank gives the part that comes from
// its own nodes, and the parts add up.
#pragma once

#include "solver/pde/partition.h"

// One vertex's part in a value. It is nil on ranks that do not own the vertex.
typedef struct {
  int unknown; // of the node's first state, among the owned ones
  double weight;
} Share;

void sounding_shares(const Partition *partition, const Site *site, Share *shares);

static inline double shares_apply(const Share *shares, int count, const double *u) {
  double sum = 0;
  for (int v = 0; v < count; v++) sum += shares[v].weight * u[shares[v].unknown];
  return sum;
}

// The whole of one input of the kind INPUT_STATE, on every rank. `u` holds the owned unknowns.
PetscErrorCode sounding_read(const Partition *partition, const Physics *physics, const Site *site,
                             int input, const double *u, double *value);

// All inputs within one of the patch's cells, from the patch's states.
void sounding_in_cell(const Physics *physics, PatchCell at, const double local[AXES],
                      const double *u, double *inputs);
