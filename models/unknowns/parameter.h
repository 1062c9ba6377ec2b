// One named unknown: a scalar, a vector or a field.
#pragma once

#include "models/input/context.h"
#include "models/unknowns/law.h"

typedef struct Field Field;

// What reads a parameter.
typedef enum { BY_MODEL = 1, BY_PREDICTION = 2, BY_NOISE = 4, BY_DERIVED = 8, BY_PRIOR = 16 } User;

typedef struct {
  const char *name;
  const Node *node;
  int first, size;
  bool indexed;   // its elements are named name[0], name[1], ..., or by their labels
  Labels *labels; // NULL without `per`
  Prior prior;    // of each element. With laws, it is only the first one's at the defaults
  int law_count;  // 0 if the prior is fixed; else 1 for all elements, or one for each
  Law *laws;
  unsigned users; // a set of User. What uses a parameter also uses those in its prior
  double *init;   // NULL if not given
  Field *field;   // NULL unless it is one
  Symbol *symbol;
} Parameter;

// Whether a formula reads one of its elements by itself, rather than as a field.
static inline bool reads_element_of(const Expression *expression, const Parameter *parameter) {
  return expression_reads(expression, INPUT_PARAMETER, parameter->first, parameter->size);
}

// The parameter's users that f depends on.
static inline unsigned parameter_users(const Parameter *parameter) {
  return parameter->users & ~(unsigned)BY_DERIVED;
}

static inline const Law *parameter_law(const Parameter *parameter, int element) {
  return &parameter->laws[parameter->law_count > 1 ? element - parameter->first : 0];
}
