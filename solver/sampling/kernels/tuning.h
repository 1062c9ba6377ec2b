// The settings that a kernel runs with. Kernels only read them.
#pragma once

#include "solver/sampling/target/basis.h"

#include <gsl/gsl_randist.h>

typedef struct {
  Basis basis;
  double gamma;
  double *step;        // per direction: h_i = h / phi_i for Langevin kernels, else a move's length
  double *refreshment; // per direction: the secant kernel's chance of redrawing the momentum
  double *probability; // phi_i
  bool permutes;       // a sweep takes each direction once, instead of picking by `probability`
  gsl_ran_discrete_t *picker; // Search's alias table; NULL if `probability` is uniform
} Tuning;

Tuning *tuning_create(Arena *arena, BasisKind kind, int dimension);
void tuning_archive(Tuning *tuning, Archive *archive);

// Normalises `probability` and rebuilds the picker from it.
void tuning_set_selection(Tuning *tuning);

// Picks a direction with probability phi_i, in constant time.
int tuning_pick(const Tuning *tuning, Stream *stream);
