// Rasters that are variables of a netCDF file.
#pragma once

#include "models/input/text/clock.h"
#include "models/input/text/files.h"
#include "solver/formula/lookup_table.h"

typedef struct {
  const char *variable;
  Words dimensions; // in the order of the arguments; if there are none, it fills them in
  Clock *clock;
  bool is_order_guessed; // once it is read
} NetcdfRequest;

// Sets the rank, knots and values. The errors name no file; the caller adds it.
PetscErrorCode netcdf_grid_read(Arena *arena, const File *file, NetcdfRequest *request,
                                LookupTable *grid);
