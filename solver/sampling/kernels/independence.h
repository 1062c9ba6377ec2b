// Independence moves: Metropolis-Hastings moves to independent draws of the mixture. They leave the
// posterior invariant however poor the mixture is. And the log of how a chain and the mixture
// compare.
#pragma once

#include "solver/sampling/kernels/chain.h"
#include "solver/sampling/mixture/mixture.h"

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

// The target is attached to the chain's point.
PetscErrorCode jump(Target *target, const Mixture *mixture, int count, Chain *chain,
                    MixtureStatistics *statistics);
