// Groups of measurements: where each was taken, what predicts it, and its noise.
#pragma once

#include "models/problem/group.h"
#include "solver/field/gauge.h"

// Its rows, before the parameters, which may have an element for each of its labels.
PetscErrorCode observation_read_rows(Context *context, const Node *key, const Node *node,
                                     Group *group);
// The rest, after the model. *cohorts counts those of all groups.
PetscErrorCode observation_read_formulas(Context *context, const Experiments *experiments,
                                         Group *group, int *cohorts);

// Reads the noise's arguments.
Gauge cohort_noise_gauge(Arena *arena, const Group *group, const Cohort *cohort,
                         const Environment *environment);
// Those arguments in a row, given its prediction. Returns false if one is not above 0.
bool group_noise(const Group *group, Gauge gauge, int row, double prediction,
                 double arguments[MOST_ARGUMENTS]);
