// Which of some samples' items hide a switch or a narrow bump, and the points that integrate those.
#pragma once

#include "solver/field/subcell.h"
#include "solver/pde/samples.h"

typedef struct {
  int item, first, end; // of its points
  bool is_complete;     // all its detail was followed
} RoughItem;

typedef struct Cluster Cluster;

typedef struct {
  const Samples *samples;
  int leaves;        // a power of two
  Cluster *clusters; // a binary tree: k has the children 2 k and 2 k + 1
  long generation;   // of the scanner, when these were found
  Buffer *items, *points;
} Rough;

Rough *rough_create(Arena *arena, const Samples *samples);

// Finds them again, if the scanner's inputs have changed.
void rough_update(Rough *rough, Scanner *scanner);
