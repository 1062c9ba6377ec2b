// Groups of measurements: where each was taken, what predicts it, and its noise.
#pragma once

#include "models/problem/group.h"
#include "solver/field/point_eval.h"

// Its rows, before the parameters, which may have an element for each of its labels.
PetscErrorCode observation_read_rows(Context *context, const Node *key, const Node *node,
                                     Group *group);
// The rest, after the model. *cohorts counts those of all groups.
PetscErrorCode observation_read_formulas(Context *context, const Experiments *experiments,
                                         Group *group, int *cohorts);

// Reads the noise's arguments.
PointEval cohort_noise_eval(Arena *arena, const Group *group, const Cohort *cohort,
                            const Environment *environment);
// Those arguments in a row, given its prediction. Returns false if one is not above 0.
bool group_noise(const Group *group, PointEval eval, int row, double prediction,
                 double arguments[MOST_ARGUMENTS]);

// A row's residual in units of the noise, or what stands in for it if the row is censored.
static inline double group_residual(const Group *group, int row, double prediction,
                                    const double *arguments) {
  return group_side(group, row)
             ? noise_residual_beyond(group->noise, group->measured[row], group->sides[row],
                                     prediction, arguments, &(double){0})
             : group->noise->residual(group->measured[row], prediction, arguments);
}
