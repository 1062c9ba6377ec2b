// A table of pairs (i, j) with weights, as each element's list of neighbours.
#pragma once

#include "models/forward/forward.h"

typedef struct {
  double weight;
  int other;
  bool outgoing; // this element is the pair's i
} Link;

typedef struct {
  size_t *starts; // element i's links are links[starts[i]] up to links[starts[i + 1]]
  Link *links;    // a pair with i = j has one
} Adjacency;

// Reads the table under `key`, with columns i, j and `weight`, whose indices refer to the model's
// variable.
PetscErrorCode adjacency_read(Forward *forward, const char *key, Column weight, const Table **table,
                              Adjacency *adjacency);
