// Tests a model's discretisation and its tables' reach, by solving again with each changed.
#pragma once

#include "app/store/ledger.h"
#include "models/posterior/likelihood.h"

typedef struct {
  int count;
  const double *values;  // of the parameters, for each draw in turn; the first is the most typical
  const double *spreads; // of the derived quantities in the posterior; NULL if there is none yet
} Trials;

// Whether any result rests on a model of ours, or on tables.
bool accuracy_is_checked(const Problem *problem);

// Adds to `warnings` what the model has to say of the first draw, and whatever else is amiss. Texts
// go in their arena. It leaves the error not done for a model that has nothing to refine.
PetscErrorCode accuracy_check(Likelihood *likelihood, Trials trials, MeshError *error,
                              Warnings *warnings);
