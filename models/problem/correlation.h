// Noise whose correlation falls exponentially along one role. Such a series is a Markov chain, so
// each row need only be set against the one before it.
#pragma once

#include "models/problem/group.h"

// The key itself, before the cohorts are read; and then the series.
PetscErrorCode correlation_read(Group *group);
PetscErrorCode correlation_find_series(Context *context, Group *group);

// Of a row's residual with the one before it. Its innovation is (z - share * z_before) / rest.
typedef struct {
  double share, rest, log_rest;
} Autoregression;

// Goes along the series. It starts as {group, values}.
typedef struct {
  const Group *group;
  const double *values; // of the parameters
  const Cohort *cohort;
  double memory, gap;
  Autoregression step;
} SeriesCursor;

// For the row at this place in the series. It is not finite if the memory is not above 0.
Autoregression series_autoregression(SeriesCursor *cursor, int place);

// Makes innovations of the group's residuals, in units of the noise. Without a correlation, they
// are left as they are.
void correlation_whiten(const Group *group, const double *values, double *residuals);
