// Rasters in the ESRI ASCII format.
#pragma once

#include "models/input/text/files.h"
#include "solver/formula/lookup_table.h"

// Sets the rank, knots and values. The knots are the cells' centres. `path` is for messages.
PetscErrorCode esri_grid_read(Arena *arena, const File *file, const char *path, LookupTable *grid);
