// An approximation of the whole posterior, as a mixture of components in normal scores.
// Independence moves draw from it.
#pragma once

#include "solver/sampling/diagnostics/coverage.h"
#include "solver/sampling/mixture/component.h"

typedef struct {
  Arena *arena;
  int dimension;
  int count, made; // components in use, 0 if there is no mixture; and those that have memory
  Component components[MOST_COMPONENTS]; // the first stands for the prior
  double lowest;                         // f, as a function of the scores
  double log_evidence;                   // a first estimate
  double efficiency;                     // of the mixture for importance sampling, from 0 to 1
  double sample_size;                    // the effective one behind the components' masses
  int proposals;                         // after each sweep
} Mixture;

Mixture *mixture_create(Arena *arena, int dimension);
void mixture_archive(Mixture *mixture, Archive *archive);

// Room for one more. The caller keeps the count within MOST_COMPONENTS.
Component *mixture_extend(Mixture *mixture);

// The mixture's log density. shares[b] becomes component b's share in it.
double mixture_log_density(const Mixture *mixture, const double *z, double shares[MOST_COMPONENTS]);

// A component's number, by weight.
int mixture_pick(const Mixture *mixture, Stream *stream);

// The log of the posterior's density over the mixture's, at scores z where f is as given.
double mixture_log_weight(const Mixture *mixture, const double *z, double f,
                          double shares[MOST_COMPONENTS]);
