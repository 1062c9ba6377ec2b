// How one chain compares with the mixture: where its draws fell, and the terms of bridge sampling.
#pragma once

#include "solver/sampling/mixture/mixture.h"
#include "solver/sampling/target/target.h"

typedef struct {
  Bridge bridge;
  int component_count;
  double visits[MOST_COMPONENTS]; // each component's shares in the kept draws
  bool has_missed_point;          // the chain has been where the mixture says that it could not be
  Point missed_point;             // the best such point, in scores
} MixtureStatistics;

MixtureStatistics mixture_statistics_create(Arena *arena, int dimension);
void mixture_statistics_archive(MixtureStatistics *statistics, int dimension, Archive *archive);
void mixture_statistics_clear(MixtureStatistics *statistics);

// Notes a point of the chain, whose f is current. Only a kept draw counts as a visit.
void mixture_statistics_note(MixtureStatistics *statistics, const Target *target,
                             const Mixture *mixture, const Point *point, bool kept);
