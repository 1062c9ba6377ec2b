// A `name,value` table of parameter values.
#pragma once

#include "models/unknowns/parameters.h"

// Changes the values that the table names. A name without an index sets every element.
PetscErrorCode value_table_read(Arena *arena, const Parameters *parameters, const char *path,
                                double *values);
