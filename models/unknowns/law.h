// A prior as it is written, whose arguments and bounds may use earlier parameters.
#pragma once

#include "models/unknowns/prior.h"

typedef struct {
  const Family *family;
  const Node *node, *bound; // where to lay the blame; the second may be NULL
  const Expression *terms[LAW_TERMS];
} Law;

// `lower` and `upper` may be NULL.
PetscErrorCode law_read(Scope *scope, const Node *node, const Node *lower, const Node *upper,
                        Law *law);

bool law_is_fixed(const Law *law);
void law_terms(const Law *law, const double *values, double terms[LAW_TERMS]);

// The prior at these values of the parameters, but for its quantiles. Returns what is wrong with it
// there, or NULL.
const char *law_prior(const Law *law, const double *values, Prior *prior);

// All of it, at the parameters' defaults.
PetscErrorCode law_default_prior(const Law *law, const double *defaults, Prior *prior);
