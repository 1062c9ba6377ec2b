// A map of the whole posterior: a mixture of bumps in normal scores, which jumps draw from.
#pragma once

#include "solver/sampling/diagnostics/coverage.h"
#include "solver/sampling/kernels/bump.h"

typedef struct {
  Arena *arena;
  int dimension;
  int count, made;        // bumps in use, 0 if there is no map; and those that have memory
  Bump bumps[MOST_BUMPS]; // the first stands for the prior
  double lowest;          // f, as a function of the scores
  double log_evidence;    // a first estimate
  double efficiency;      // of the mixture for importance sampling, from 0 to 1
  double sample_size;     // the effective one behind the bumps' masses
  int jumps;              // after each sweep
} Map;

Map *map_create(Arena *arena, int dimension);
void map_archive(Map *map, Archive *archive);

// Room for one more. The caller keeps the count within MOST_BUMPS.
Bump *map_extend(Map *map);

// The mixture's log density. shares[b] becomes bump b's share in it.
double map_log_density(const Map *map, const double *z, double shares[MOST_BUMPS]);

// A bump's number, by weight.
int map_pick(const Map *map, Stream *stream);
