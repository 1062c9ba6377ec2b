// A stored run and the summaries of its draws. It may be finished, still going, or killed.
#pragma once

#include "app/store/draws.h"
#include "app/store/ledger.h"
#include "solver/sampling/diagnostics/diagnostics.h"

// The worst diagnostics over the parameters, and the elements that have them.
typedef struct {
  double ess, r_hat;
  int ess_at, r_hat_at;
  bool converged; // by the run's `until`
} Convergence;

typedef struct {
  Arena *arena;
  const char *folder;
  Store *store;
  Problem *problem;
  Ledger ledger;
  Summary *summaries; // by name; set by results_summarise
  Convergence convergence;
} Results;

PetscErrorCode results_open(Arena *arena, const char *folder, Results **results);

// Refuses an output path that is the run's own store. The path may be NULL.
PetscErrorCode results_guard_store(const Results *results, const char *path);

static inline Series results_series(const Results *results, SeriesKind kind) {
  return series_of(results->store, results->problem, kind, results->ledger.draws);
}

// Reads a few traces at a time, so memory does not grow with the run beyond one of them.
PetscErrorCode results_summarise(Results *results);

// The lesser of the bulk and tail ESS.
static inline double summary_ess(const Summary *summary) {
  return summary->ess_bulk < summary->ess_tail ? summary->ess_bulk : summary->ess_tail;
}
