// The labels that a role takes, such as the names of the experiments or of the schools.
#pragma once

#include "models/input/text/names.h"
#include "solver/base/index.h"

typedef struct Scope Scope;

// A scope in which one label is the current one.
typedef struct {
  Scope *scope;
  int label;
} LabelScope;

typedef struct Labels Labels;

// One of its labels, met together with one of another role.
typedef struct {
  int own, other;
  const Labels *role;
} LabelPair;

struct Labels {
  Arena *arena;
  const char *role;
  bool is_closed; // the problem file lists them all, and data cannot add one
  int count;
  const char **items;
  Index *places;
  int scope_count;
  LabelScope *scopes; // those that are there before the parameters
  int pair_count;
  LabelPair *pairs;
};

Labels *labels_create(Arena *arena, const char *role);

// -1 if it is not one.
int labels_find(const Labels *labels, const char *label);

// The errors of these two have no file and line; the caller adds them.
PetscErrorCode labels_require(const Labels *labels, const char *label, int *place);
// Adds it, unless it is there or they are closed.
PetscErrorCode labels_admit(Labels *labels, const char *label, int *place);

void labels_pair(Labels *labels, int own, const Labels *role, int other);
// By label: the only label of another role that it was met with, as a pupil's school; or else -1.
int *labels_within(Arena *arena, const Labels *labels, const Labels *role);
