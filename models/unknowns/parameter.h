// One named unknown: a scalar, a vector or a field.
#pragma once

#include "models/input/context.h"
#include "models/unknowns/prior.h"

typedef struct Field Field;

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

// Whether a formula reads one of its elements by itself, rather than as a field.
static inline bool reads_element_of(const Expression *expression, const Parameter *parameter) {
  return expression_reads(expression, INPUT_PARAMETER, parameter->first, parameter->size);
}
