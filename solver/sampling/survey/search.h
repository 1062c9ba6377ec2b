// The search for the posterior's modes, from several starts.
#pragma once

#include "solver/sampling/survey/start.h"

enum { MOST_STARTS = 32 };

Search search_create(Arena *arena, int dimension);
void search_archive(Search *search, Archive *archive);

// How many more starts to run: more when those so far disagree, 0 when there are enough.
int search_starts_wanted(const Search *search);

// Runs one of the starts wanted, counted from 0. They do not depend on each other.
PetscErrorCode search_from(Journal *journal, const Search *search, uint64_t seed, int number,
                           Start *start);

void search_add(Search *search, const Start *start);

// Flags the starts that lie in distinct modes, of a height or mass similar to the best.
PetscErrorCode search_compare(Journal *journal, const Search *search, bool *is_mode);
void search_set_modes(Search *search, const bool *is_mode);

// The whole search in one call.
PetscErrorCode search_run(Target *target, uint64_t seed, Search *search);
