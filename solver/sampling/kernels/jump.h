// Jumps: Metropolis-Hastings moves to independent draws of the map. They leave the posterior
// invariant however poor the map is. And the log of how a chain and the map compare.
#pragma once

#include "solver/sampling/kernels/chain.h"
#include "solver/sampling/kernels/map.h"

typedef struct {
  Bridge bridge;
  int bump_count;
  double visits[MOST_BUMPS]; // each bump's shares in the kept draws
  bool has_find;             // the chain has been where the map says that it could not be
  Point find;                // the best such point, in scores
} Logbook;

Logbook logbook_create(Arena *arena, int dimension);
void logbook_archive(Logbook *logbook, int dimension, Archive *archive);
void logbook_clear(Logbook *logbook);

// Notes a point of the chain, whose f is current. Only a kept draw counts as a visit.
void logbook_note(Logbook *logbook, const Target *target, const Map *map, const Point *point,
                  bool kept);

// The target is attached to the chain's point.
PetscErrorCode jump(Target *target, const Map *map, int count, Chain *chain, Logbook *logbook);
