// The quick search for the posterior's modes: L-BFGS from a few starts, side by side. It serves
// where a survey is not affordable or not wanted.
#pragma once

#include "solver/sampling/modes/lbfgs.h"

typedef struct {
  Stream stream;
  int draws;          // screened so far
  bool is_descending; // its screening is over
  Lbfgs lbfgs;
} SearchStart;

typedef struct {
  Target *target;
  Batch *batch;
  int count;
  SearchStart starts[SEARCH_STARTS];
} Search;

Search *search_create(Arena *arena, Target *target, Batch *batch);
void search_archive(Search *search, Archive *archive);

// Plans the first batch.
void search_begin(Search *search, uint64_t seed);

// Takes in the finished batch, and plans the next. That is empty when every start has ended.
void search_advance(Search *search);

int search_starts_done(const Search *search);

// Two optima of similar height or mass are distinct modes if f rises on the line between them.
void comparison_plan(const Optima *optima, Batch *batch);
void comparison_digest(Optima *optima, const Batch *batch);
