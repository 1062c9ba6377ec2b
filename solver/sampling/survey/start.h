// The starts of the search, and where they ended.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/journal.h"

typedef struct {
  Point point; // f is infinite if no point could be solved; x is then one that failed
  double *scale;
} Start;

typedef struct {
  int dimension;
  int count;
  Start *starts;  // best first
  int mode_count; // starts in distinct modes of similar height; they come first
} Search;

Start start_create(Arena *arena, int dimension);
void start_copy(Start *to, const Start *from, int dimension);
void start_archive(Start *start, int dimension, Archive *archive);
