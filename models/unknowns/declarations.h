// Reads the problem file's `parameters` section.
#pragma once

#include "models/unknowns/parameters.h"

// Before any table is read: makes each role that a `per` names one whose values are labels.
PetscErrorCode parameters_declare_roles(Context *context, const Node *section);

// Once those roles have their labels.
PetscErrorCode parameters_read(Context *context, const Node *section);

// Makes the bare name of each parameter with these labels stand for one element.
void parameters_pick(const Parameters *parameters, const Labels *labels, LabelScope holder);

// Once all else is read: passes users on to the parameters in priors, and warns if one of those can
// take values at which its prior has no meaning.
void parameters_finish(Context *context);
