// Point evaluation of the states and their gradients. Each rank adds what comes from its own nodes.
#pragma once

#include "solver/fem/partition.h"

// One node's weight in a value. It is nil on ranks that do not own the node.
typedef struct {
  int unknown; // of the node's first state, among the owned ones
  double weight;
} NodeWeight;

// Fills as many as a cell has nodes, for one input of the kind INPUT_STATE.
void interpolation_weights(const Partition *partition, const Physics *physics, const Site *site,
                           int input, NodeWeight *node_weights);

// By a cell's nodes: their weights in one input at a site. A gradient is that of the cell alone.
void weights_in_cell(const Physics *physics, const Site *site, int input, double *weights);

static inline double interpolate_nodes(const NodeWeight *node_weights, int count, const double *u) {
  double sum = 0;
  for (int v = 0; v < count; v++) sum += node_weights[v].weight * u[node_weights[v].unknown];
  return sum;
}

// The whole of one input of the kind INPUT_STATE, on every rank. `u` holds the owned unknowns.
PetscErrorCode interpolate_at(const Partition *partition, const Physics *physics, const Site *site,
                              int input, const double *u, double *value);

// The first `count` inputs at a site in one of the patch's cells, from the patch's states.
void interpolate_in_cell(const Physics *physics, PatchCell at, const Site *site, const double *u,
                         int count, double *inputs);

// All of them at the cell's centre. Returns that site.
Site interpolate_at_centre(const Physics *physics, PatchCell at, const double *u, double *inputs);
