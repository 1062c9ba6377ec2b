// The `experiments` section: the conditions under which the one model is solved.
#pragma once

#include "models/forward/forward.h"

typedef struct {
  const char *name; // NULL for the only one of a problem without that section
  const Node *node; // its variables; NULL if a table gives them
  Scope *scope;
  Forward *forward;  // NULL without a model
  int first_reading; // among those of all experiments
} Experiment;

typedef struct {
  int count;
  Experiment *items;
  Experiment none; // for formulas that need none
  const Node *section;
  const Table *table;
  int reading_count;
} Experiments;

#define FOR_EXPERIMENTS(experiment, experiments)                                                   \
  for (Experiment *experiment = (experiments)->items; /* NOLINT(bugprone-macro-parentheses) */     \
       (experiment) < (experiments)->items + (experiments)->count; (experiment)++)

// The steps of reading, in order. The section may be NULL.

// Their names and scopes, before the tables.
PetscErrorCode experiments_declare(Context *context, const Node *section, Experiments *experiments);
// Their variables, after the constants.
PetscErrorCode experiments_define(Context *context, const Node *constants,
                                  Experiments *experiments);
// After the parameters.
PetscErrorCode experiments_read_model(Context *context, const Node *model,
                                      Experiments *experiments);
// Once every sensor is known.
PetscErrorCode experiments_finish(Context *context, Experiments *experiments);

// Adds the experiment's name to the message of an error, and passes the code on.
PetscErrorCode experiment_blame(const Experiment *experiment, PetscErrorCode code);
