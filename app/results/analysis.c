// Runs the analyses of a run in turn: the fit, the fields, the evidence and the verdict.
#include "app/results/analysis.h"

#include "app/results/sampling_verdict.h"

PetscErrorCode analysis_of(Results *results, Analysis *analysis) {
  *analysis = (Analysis){.results = results};
  PetscCall(fit_assess(results, &analysis->fits));
  PetscCall(field_maps_compute(results, &analysis->maps));
  analysis->evidence = results_evidence(results);
  return verdict_of(results, analysis->fits, &analysis->verdict);
}

PetscErrorCode analysis_open(Arena *arena, const char *folder, Analysis *analysis) {
  Results *results = NULL;
  PetscCall(results_open(arena, folder, &results));
  PetscCall(results_summarise(results));
  return analysis_of(results, analysis);
}
