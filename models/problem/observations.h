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
  double value;         // in that case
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
  Site *sites;
} Group;

static inline double variable_in_row(const Variable *variable, int row) {
  return variable->column ? variable->column[row] : variable->value;
}

PetscErrorCode group_read(Context *context, const Forward *forward, const Node *key,
                          const Node *node, Group *group);

// Reads the noise's arguments.
Gauge group_noise_gauge(Arena *arena, const Group *group, const Environment *environment);

// Those arguments in a row, given its prediction. Returns false if one is not above 0.
bool group_noise(const Group *group, Gauge gauge, int row, double prediction,
                 double arguments[MOST_ARGUMENTS]);
