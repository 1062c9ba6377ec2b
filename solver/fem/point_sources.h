// Point sources. Each node of the cell that holds one takes its shape function's share: at order 1,
// of the rate at its own states.
#pragma once

#include "solver/fem/sums.h"

typedef struct {
  int state;
  const PointSource *source;
  PointEval rate; // and then its slopes that are not 0
  Site site;
  bool is_outside;
} LocatedSource;

typedef struct {
  int count;
  LocatedSource *items;
} PointSources;

PointSources point_sources_create(Arena *arena, const Physics *physics,
                                  const Environment *environment);

// For the current parameters.
void point_sources_locate(const PointSources *point_sources);

// Those whose cell is in the patch.
void point_sources_assemble(const PointSources *point_sources, Assembly *assembly);
