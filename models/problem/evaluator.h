// One set of values of a problem's unknowns, and the observations' and derived formulas at them.
// A problem never changes once it is read, so any number of these can stand on it.
#pragma once

#include "models/problem/problem.h"

typedef struct {
  Arena *arena;
  const Problem *problem;
  Environment environment;   // with the first experiment's mesh
  Environment *environments; // by experiment, with the same values
  long round;
  double *values;       // the environments' parameters
  Program **predictors; // by cohort, over its rows; made on first use
  PointEval *noises;    // by cohort
} Evaluator;

// Its values start at the defaults.
Evaluator *evaluator_create(Arena *arena, const Problem *problem);

// Makes these the values that formulas and fields read. They may be evaluator->values itself.
void evaluator_set(Evaluator *evaluator, const double *values);

// What every row predicts, from the readings of all experiments.
void evaluator_predict(const Evaluator *evaluator, const double *readings, double *predictions);

// After that, for the first row that is NaN: which missing value of a table it read, or "".
const char *evaluator_missing_value(const Evaluator *evaluator, const Group *group, int row);

// The noise's arguments in a row, given its prediction. Returns false if one is not above 0.
static inline bool evaluator_noise(const Evaluator *evaluator, const Group *group, int row,
                                   double prediction, double arguments[MOST_ARGUMENTS]) {
  return group_noise(group, evaluator->noises[group->cohorts[group->cohort_of[row]].number], row,
                     prediction, arguments);
}

// After that has returned false: which missing value of a table the noise read, or "".
const char *evaluator_missing_noise(const Evaluator *evaluator, const Group *group, int row);

// The sum of a group's log densities, which also go to `pointwise` if that is not NULL; with a
// correlation, each is given the row before it. If the sum is not finite, *bad_row is the first row
// at fault.
double evaluator_log_likelihood(const Evaluator *evaluator, const Group *group,
                                const double *predictions, double *pointwise, int *bad_row);

// The derived quantities. Without readings, those that need them are NaN.
void evaluator_derive(const Evaluator *evaluator, const double *readings, double *values);
