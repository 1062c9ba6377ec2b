// Weighs the map's bumps by importance sampling, and finds the gaps between them, as in Raftery and
// Bao's incremental mixture (2010). Every draw so far counts, against the mixture of all their
// sources.
#pragma once

#include "solver/sampling/kernels/map.h"
#include "solver/sampling/survey/points.h"
#include "solver/sampling/survey/probes.h"

typedef struct {
  Points draws;
  double counts[MOST_BUMPS]; // of the draws from each bump
} Pool;

// Plans draws from each bump that has none yet, and about `more` from all, by their weights.
void pool_plan(Pool *pool, const Map *map, Stream *stream, int more, Probes *probes);
void pool_digest(Pool *pool, const Probes *probes);

// Sets the bumps' weights and masses, and the map's evidence, efficiency and sample size. Lists the
// draws at which the map is too thin, heaviest first, and returns their share of the posterior.
double pool_weigh(const Pool *pool, Map *map, Points *gaps);
