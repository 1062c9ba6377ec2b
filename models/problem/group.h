// Rows at which a formula is read: the measurements of an observation, or the one row of a derived
// quantity.
#pragma once

#include "models/problem/experiments.h"
#include "models/unknowns/noise.h"

// A column or an `at` entry. Those that the model does not take as coordinates are per-row
// variables.
typedef struct {
  const char *name;
  const Node *key;
  const char *label;    // the column's header, or else the name
  const double *column; // NULL if it is the same in every row
  double value;         // in that case
  const Labels *labels; // if its values are places among these
  const Node *formula;  // of an `at` entry that is a number
  // By row, where that formula uses parameters or other variables; `column` or `value` then holds
  // for the parameters' defaults. NULL in other rows, or if there are none.
  const Expression **moving;
} Variable;

// The rows that have the same experiment and labels, and so the same formulas.
typedef struct {
  int number; // among those of all groups
  const Experiment *experiment;
  int count, *rows;
  const Expression **entries; // by variable: the formulas under `at`, or NULL
  const Expression *prediction, *arguments[MOST_ARGUMENTS];
  const Expression *memory; // over which the noise's correlation falls by e; NULL without one

  // Each state or measure that the prediction reads has a sensor in each row.
  int input_count;
  const Expression **inputs;
  int *sensors; // by input, then row; among the experiment's
} Cohort;

typedef struct {
  const char *name, *what; // the second is for messages
  const Node *node, *predict;
  const Table *table; // NULL for a derived quantity, as are the measurements and the noise
  int first, rows;    // among the rows of all groups
  const double *measured;
  const signed char *sides; // by row: -1 if it is only known to be below, 1 above. May be NULL
  const char *label;        // of the measurement
  int variable_count;
  Variable *variables;
  const Noise *noise;
  Call noise_call;
  unsigned noise_reads; // the kinds of input; its state is the prediction
  bool noise_varies;    // from row to row
  // With a correlation: the rows in their series, and for each its distance from the one before,
  // which is infinite for a series' first.
  const Node *memory;
  int *series;
  double *gaps;

  Site *sites;
  bool has_places; // its sites lie in the domain
  int cohort_count;
  Cohort *cohorts;
  int *cohort_of; // by row
} Group;

#define FOR_COHORTS(cohort, group)                                                                 \
  for (const Cohort *cohort = (group)->cohorts; /* NOLINT(bugprone-macro-parentheses) */           \
       (cohort) < (group)->cohorts + (group)->cohort_count; (cohort)++)

static inline double variable_in_row(const Variable *variable, int row) {
  return variable->column ? variable->column[row] : variable->value;
}

static inline double variable_at(const Variable *variable, int row, const double *parameters) {
  return variable->moving && variable->moving[row]
             ? expression_value(variable->moving[row], parameters)
             : variable_in_row(variable, row);
}

static inline int group_side(const Group *group, int row) {
  return group->sides ? group->sides[row] : 0;
}

// NULL if it is a number.
static inline const char *variable_text(const Variable *variable, int row) {
  return variable->labels ? variable->labels->items[(int)variable_in_row(variable, row)] : NULL;
}

// NULL if it has none with this role.
const Variable *group_variable(const Group *group, const char *role);

// From its table and its `at`. New labels join their roles.
PetscErrorCode group_read_variables(Context *context, Group *group);
