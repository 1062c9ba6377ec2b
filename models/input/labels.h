// The labels that a role takes, such as the names of the experiments or of the schools.
#pragma once

#include "models/input/text/names.h"
#include "solver/base/index.h"

typedef struct Scope Scope;

// A scope in which one label is the current one.
typedef struct {
  Scope *scope;
  int label;
} Holder;

typedef struct {
  Arena *arena;
  const char *role;
  bool is_closed; // the problem file lists them all, and data cannot add one
  int count;
  const char **items;
  Index *places;
  int holder_count;
  Holder *holders; // those that are there before the parameters
} Labels;

Labels *labels_create(Arena *arena, const char *role);

// -1 if it is not one.
int labels_find(const Labels *labels, const char *label);

// The errors of these two have no file and line; the caller adds them.
PetscErrorCode labels_require(const Labels *labels, const char *label, int *place);
// Adds it, unless it is there or they are closed.
PetscErrorCode labels_admit(Labels *labels, const char *label, int *place);
