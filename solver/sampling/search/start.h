// A start of the search, and where it ended.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/journal.h"

typedef struct {
  Point point; // f is infinite if no point could be solved; x is then one that failed
  double *scale;
} Start;

Start start_create(Arena *arena, int dimension);
void start_copy(Start *to, const Start *from, int dimension);
void start_archive(Start *start, int dimension, Archive *archive);
