// One named unknown: a scalar, a vector or a field.
#pragma once

#include "models/input/context.h"
#include "models/unknowns/prior.h"

typedef struct {
  const char *name;
  const Node *node;
  int first, size;
  bool indexed; // its elements are named name[0], name[1], ...
  Prior prior;  // of each element
  double *init; // NULL if not given
  Field *field; // NULL unless it is one
  Symbol *symbol;
} Parameter;
