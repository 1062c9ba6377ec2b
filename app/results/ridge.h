// Names a combination of parameters that the data fix although they leave each member free.
#pragma once

#include "app/results/results.h"

// Sets *text to a sentence or two, or to NULL if the draws lie along no ridge.
PetscErrorCode ridge_describe(const Results *results, const char **text);
