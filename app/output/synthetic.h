// A twin experiment: a copy of a problem whose data are simulated from known values.
#pragma once

#include "models/posterior/likelihood.h"

// Solves at the values, and gives the files of a problem that reads simulated data: problem.yaml
// first, then a table for each group, truth.csv, and copies of the problem's other files. All are
// held in memory. Sets *failure if the solve fails.
PetscErrorCode synthesise(Arena *arena, Likelihood *likelihood, const double *values,
                          Stream *stream, Files **files, const char **failure);
