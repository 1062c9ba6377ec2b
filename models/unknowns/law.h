// A prior as it is written, whose arguments and bounds are formulas of earlier parameters.
// At given values of those it yields a Prior.
#pragma once

#include "models/unknowns/prior.h"

typedef struct {
  const Family *family;
  const Node *node, *bound; // the places that errors point to; `bound` may be NULL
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

// The prior with its quantiles, at the parameters' default values.
PetscErrorCode law_default_prior(const Law *law, const double *defaults, Prior *prior);
