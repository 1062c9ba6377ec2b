// A problem's twin with simulated measurements.
#pragma once

#include "models/posterior/likelihood.h"

// Solves at the values, and gives the files of a problem that reads simulated data: problem.yaml
// first, then a table for each group, truth.csv, and copies of the problem's other files. The
// result is sealed. Sets *failure if the solve fails.
PetscErrorCode synthesise(Arena *arena, Likelihood *likelihood, const double *values,
                          Stream *stream, Files **files, const char **failure);
