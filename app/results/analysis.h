// A run's results with all that is computed from them, from which every output is made.
#pragma once

#include "app/results/fields.h"
#include "app/results/verdict.h"

typedef struct {
  Results *results;
  Fit *fits; // by group; may be NULL
  FieldMaps maps;
  Evidence evidence;
  Verdict verdict;
} Analysis;

// The results must have been summarised.
PetscErrorCode analysis_of(Results *results, Analysis *analysis);

// Opens, summarises and analyses a run folder.
PetscErrorCode analysis_open(Arena *arena, const char *folder, Analysis *analysis);
