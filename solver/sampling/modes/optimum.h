// Local minima of f with their scales: the list that either the survey or the quick search fills.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/mixture/mixture.h"
#include "solver/sampling/target/target.h"

typedef struct {
  Point point;   // f is infinite if no point could be solved; x is then one that failed
  double *scale; // each coordinate's standard deviation, with the others held fixed
} Optimum;

Optimum optimum_create(Arena *arena, int dimension);
void optimum_copy(Optimum *to, const Optimum *from, int dimension);
void optimum_archive(Optimum *optimum, int dimension, Archive *archive);

typedef struct {
  int dimension, count, room;
  Optimum *items; // best first
  int mode_count; // those in distinct modes that matter; they come first
} Optima;

Optima optima_create(Arena *arena, int dimension);
void optima_archive(Optima *optima, Archive *archive);
void optima_clear(Optima *optima);

// Keeps the list sorted by f.
void optima_add(Optima *optima, const Optimum *optimum);

// Moves the flagged ones to the front.
void optima_set_modes(Optima *optima, const bool *is_mode);

// The peaks of a mixture's notable modes, which have been numbered.
void optima_from_mixture(Optima *optima, const Mixture *mixture, const Target *target);
