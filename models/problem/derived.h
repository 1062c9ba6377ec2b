// Quantities computed from each draw: formulas of parameters, or of the model at some place.
#pragma once

#include "models/forward/forward.h"

typedef struct {
  const char *name;
  const Formula *formula;
  bool has_site;
  Site site;
  int site_index; // among the problem's sites
} Derived;

PetscErrorCode derived_read(Context *context, const Forward *forward, const Node *key,
                            const Node *node, int number, Derived *derived);
