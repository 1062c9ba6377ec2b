// Point sources. Each node of the cell that holds one takes its shape function's share, of the rate
// at its own states.
#pragma once

#include "solver/pde/sums.h"

typedef struct {
  int state;
  const PointSource *source;
  Gauge rate; // and then its slopes that are not 0
  Site site;
  bool is_outside;
} Spring;

typedef struct {
  int count;
  Spring *items;
} Springs;

Springs springs_create(Arena *arena, const Physics *physics, const Environment *environment);

// For the current parameters.
void springs_locate(const Springs *springs);

// Those whose cell is in the patch.
void springs_assemble(const Springs *springs, Assembly *assembly);
