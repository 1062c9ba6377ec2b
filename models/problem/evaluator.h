// One set of values of a problem's unknowns, and the observations' and derived formulas at them.
// A problem never changes once it is read, so any number of these can stand on it.
#pragma once

#include "models/problem/problem.h"

typedef struct {
  Arena *arena;
  const Problem *problem;
  Environment environment;
  double *values;       // the environment's parameters
  Program **predictors; // by group, over its rows; made on first use
  Gauge *noises, *derived;
} Evaluator;

// Its values start at the defaults.
Evaluator *evaluator_create(Arena *arena, const Problem *problem);

// Makes these the values that formulas and fields read. They may be evaluator->values itself.
void evaluator_set(Evaluator *evaluator, const double *values);

// What a group's rows predict, from the model's states at their sites.
void evaluator_predict(Evaluator *evaluator, const Group *group, const double *states,
                       double *predictions);

// The same for all groups, from the states at all sites.
void evaluator_predict_all(Evaluator *evaluator, const double *states, double *predictions);

// The noise's arguments in a row, given its prediction. Returns false if one is not above 0.
static inline bool evaluator_noise(const Evaluator *evaluator, const Group *group, int row,
                                   double prediction, double arguments[MOST_ARGUMENTS]) {
  return group_noise(group, evaluator->noises[group - evaluator->problem->groups], row, prediction,
                     arguments);
}

// The sum of a group's log densities, which also go to `pointwise` if that is not NULL. If the sum
// is not finite, *bad_row is the first row at fault.
double evaluator_log_likelihood(const Evaluator *evaluator, const Group *group,
                                const double *predictions, double *pointwise, int *bad_row);

// The derived quantities, from the states at all sites. Without states, those that need them are
// NaN.
void evaluator_derive(const Evaluator *evaluator, const double *states, double *values);
