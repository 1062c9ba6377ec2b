// How well the model's predictions fit one group's data, by posterior predictive checks.
#pragma once

#include "app/results/results.h"

typedef struct {
  double low, middle, high; // the 5%, 50% and 95% points
} Band;

// Rows ordered into curves: `along` varies within a curve, and `across` tells curves apart.
typedef struct {
  const Variable *along; // NULL: the row number
  bool by_experiment;    // which is then the first of `across`
  int across_count;
  const Variable *across[2 * AXES + 2];
  int *order; // rows, curve by curve
  int count;
  int *starts; // of each curve in `order`, and the end
} Curves;

typedef struct {
  const Group *group;
  Curves curves;
  Band *predicted, *replicated; // by row
  double *residuals; // posterior means, in units of the noise; with a correlation, the innovations
  double residual_rms;
  double scatter;  // the residuals' mean size, over that of the replicates'
  double excess;   // share of draws whose replicate scatters less than the data do
  double coverage; // share of rows inside their replicated band
  double correlation,
      correlation_score; // of neighbouring residuals along the curves, and its z-score
  double spacing;        // the mean distance between those neighbours
  // The experiment, or the label, whose rows scatter most beyond chance; NULL if none does.
  const Cohort *outlying;
  double outlying_scatter;
} Fit;

// One for each group; NULL if there are no draws whose solves succeeded.
PetscErrorCode fit_assess(const Results *results, Fit **fits);

Curves curves_of(Arena *arena, const Group *group);
double curves_abscissa(const Curves *curves, int row);
