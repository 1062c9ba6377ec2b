// Opens a run's store, and summarises its draws a few columns at a time.
#include "app/results/results.h"

#include "app/store/recipe.h"
#include "app/system/disk.h"

#include <math.h>

PetscErrorCode results_open(Arena *arena, const char *folder, Results **opened) {
  Results *results = *opened = NEW(arena, Results, 1);
  Recipe recipe;
  *results = (Results){.arena = arena, .folder = folder};
  PetscCall(store_open(arena, folder, &results->store));
  PetscCall(ledger_restore(arena, results->store, &results->ledger));
  PetscCall(recipe_restore(arena, results->store, &recipe));
  return problem_load(arena, recipe, &results->problem);
}

PetscErrorCode results_guard_store(const Results *results, const char *path) {
  return path && is_same_file(path, results->store->path)
             ? fail_input("-o names the run's own store, which would be lost")
             : 0;
}

// A diagnostic that cannot be computed counts as the worst.
static Convergence find_worst(const Results *results) {
  const SamplerSettings *goal = &results->problem->sampler;
  Convergence worst = {.ess = INFINITY};
  for (int i = 0; i < results->problem->parameters->dimension; i++) {
    double ess = summary_ess(&results->summaries[i]), r_hat = results->summaries[i].r_hat;
    if (isnan(ess)) ess = 0;
    if (isnan(r_hat)) r_hat = INFINITY;
    if (ess < worst.ess) worst.ess = ess, worst.ess_at = i;
    if (r_hat > worst.r_hat) worst.r_hat = r_hat, worst.r_hat_at = i;
  }
  worst.converged = worst.ess >= goal->ess && worst.r_hat <= goal->r_hat;
  return worst;
}

PetscErrorCode results_summarise(Results *results) {
  SCOPED_ARENA(scratch);
  Series series = results_series(results, SERIES_VALUES);
  int names = problem_name_count(results->problem);
  size_t trace = (size_t)series.chains * series.length;
  // The budget grows with the number of names only, which bounds the passes over the store.
  double budget = fmin(1e8, fmax(2.5e5, 500.0 * names));
  int batch = (int)fmax(1, fmin(names, budget / (double)(trace + 1))),
      *columns = NEW(scratch, int, batch);
  double *traces = NEW(scratch, double, batch *trace);
  if (!results->summaries) results->summaries = NEW(results->arena, Summary, names);
  for (int first = 0; first < names; first += batch) {
    int count = PetscMin(batch, names - first);
    for (int k = 0; k < count; k++) columns[k] = 1 + first + k;
    PetscCall(series_read_columns(&series, columns, count, traces));
    for (int k = 0; k < count; k++)
      results->summaries[first + k] =
          summarise_draws(traces + k * trace, series.chains, series.length);
  }
  results->convergence = find_worst(results);
  return 0;
}
