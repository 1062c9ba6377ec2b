// Prefetching (Brockwell 2006): spare ranks solve the points that chains on a surrogate will
// probably need next. A chain reads those results as its own, so the draws are the same on any
// number of ranks.
#pragma once

#include "app/run/run.h"

// The same on every rank.
bool run_prefetches(const Run *run);

// Each group solves a point or a few, and all ranks get the results. Sets *count to their number.
PetscErrorCode run_prefetch(Run *run, int *count);

// While nearly all that is solved gets used, the ranks meet less often. Call it on every rank.
void run_adapt_prefetching(Run *run, int solved, int64_t used);

// Like sampler_predict_solve, and leaves no trace in the tallies.
PetscErrorCode run_predict_solve(Run *run, int chain, int depth, Prefetch *prefetch);
