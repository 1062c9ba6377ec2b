// A start of the search, and where it ended.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/journal.h"

typedef struct {
  Point point; // f is infinite if no point could be solved; x is then one that failed
  double *scale;
} Optimum;

Optimum optimum_create(Arena *arena, int dimension);
void optimum_copy(Optimum *to, const Optimum *from, int dimension);
void optimum_archive(Optimum *start, int dimension, Archive *archive);
