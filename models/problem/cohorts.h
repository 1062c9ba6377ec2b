// Splits a group into cohorts, and reads its formulas for each.
#pragma once

#include "models/problem/group.h"

// Also places the rows, and gives the models their sensors. *count numbers the cohorts.
PetscErrorCode cohorts_read(Context *context, const Experiments *experiments, Group *group,
                            int *count);
