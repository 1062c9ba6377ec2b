// Groups of measurements: where each was taken, what predicts it, and its noise.
#pragma once

#include "models/forward/forward.h"
#include "models/unknowns/noise.h"

// A column or an `at` entry. Those that the model does not take as coordinates are per-row
// variables.
typedef struct {
  const char *name;
  const char *label;    // the column's header, or else the name
  const double *column; // NULL if it is the same in every row
  double value;         // in the current row
} Variable;

typedef struct {
  const char *name;
  const Node *node;
  const Table *table;
  int first, rows; // among the rows of all groups
  const double *measured;
  const char *label; // of the measurement
  int variable_count;
  Variable *variables;
  const Formula *predict;
  const Noise *noise;
  const Formula *arguments[MOST_ARGUMENTS];
  bool noise_varies; // from row to row
  double prediction; // in the current row
  Site *sites;
  Here *here;
} Group;

static inline double variable_in_row(const Variable *variable, int row) {
  return variable->column ? variable->column[row] : variable->value;
}

PetscErrorCode group_read(Context *context, const Forward *forward, const Node *key,
                          const Node *node, Group *group);

// What a row predicts at the current parameters, from the model's states at its site.
double group_predict(Group *group, int row, const double *states);

// The noise's arguments in a row, given its prediction. Returns false if one is not above 0.
bool group_noise(Group *group, int row, double prediction, double arguments[MOST_ARGUMENTS]);

// The sum of the rows' log densities, which also go to `pointwise` if that is not NULL. If the sum
// is not finite, *bad_row is the first row at fault.
double group_log_likelihood(Group *group, const double *predictions, double *pointwise,
                            int *bad_row);
