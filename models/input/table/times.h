// Makes times of a column's dates. What the whole column leaves open is refused.
#pragma once

#include "models/input/table/layout.h"

// The column's texts become its values. `text` is the whole file, whose other rows tell too.
PetscErrorCode times_convert(const Table *table, const Layout *layout, const char *text,
                             int column);
