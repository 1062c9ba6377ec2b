// The uniformity tests of a calibration's ranks, and its outputs.
#pragma once

#include "app/jobs/job_set.h"
#include "app/results/verdict.h"
#include "solver/sampling/diagnostics/uniformity.h"

typedef struct {
  const char *name;
  RankSummary ranks;
  RankBand band;
  bool passes;
} Quantity;

typedef struct {
  Arena *arena;
  const JobSet *set;
  const Problem *problem;
  const Outcome *outcomes;
  int used, failed, unconverged; // replicates
  int count, flagged;            // quantities
  Quantity *quantities;
  Verdict verdict;
} Calibration;

// A usable outcome's findings are ints: the truth's rank for the log density, then for every name.
// The rank is -1 if the replicate is unusable, or the quantity was not finite.
int calibration_rank(const Outcome *outcome, int quantity);

Calibration calibration_evaluate(const JobSet *set, const Problem *problem,
                                 const Outcome *outcomes);

// calibration.csv, ranks.csv and calibration.json.
PetscErrorCode calibration_write_tables(const Calibration *calibration);

PetscErrorCode calibration_write_report(const Calibration *calibration, const char *path);

// The coverage and the verdict, on standard output.
void calibration_print(const Calibration *calibration);
