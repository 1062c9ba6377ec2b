// The quick search for the posterior's modes, from a few starts. It serves where a survey is not
// affordable or not wanted. A survey leaves its modes in the same list.
#pragma once

#include "solver/sampling/modes/optimum.h"

enum { MOST_STARTS = 32 };

enum { SEARCH_STARTS = 4 };

typedef struct {
  int dimension;
  int count;
  Optimum *starts; // best first
  int mode_count;  // starts in distinct modes of similar height; they come first
} Search;

Search search_create(Arena *arena, int dimension);
int search_capacity(const Search *search);
void search_archive(Search *search, Archive *archive);

// Runs one start, counted from 0. They do not depend on each other.
PetscErrorCode search_from(Journal *journal, uint64_t seed, int number, Optimum *start);
void search_add(Search *search, const Optimum *start);

// Flags the starts that lie in distinct modes, of a height or mass similar to the best.
PetscErrorCode search_compare(Journal *journal, const Search *search, bool *is_mode);
void search_set_modes(Search *search, const bool *is_mode);
