// A netCDF group as xarray reads one: named dimensions, each with a coordinate.
#pragma once

#include "models/input/text/names.h"
#include "solver/base/index.h"

#include <netcdf.h>

#define NetcdfCall(...)                                                                            \
  do {                                                                                             \
    int status_ = (__VA_ARGS__);                                                                   \
    if (status_ != NC_NOERR) return fail_running("%s", nc_strerror(status_));                      \
  } while (0)

typedef struct {
  Arena *arena;
  int id;
  Index *taken;
  int rank; // leading dimensions of its variables: 2 with chain and draw, else 0
  int dimensions[2];
} Dataset;

PetscErrorCode dataset_create(Arena *arena, int file, const char *name, Dataset *dataset);

// Adds the dimensions chain and draw; the draws are every `stride`-th.
PetscErrorCode dataset_add_draws(Dataset *dataset, int chains, int length, int stride);

// A name that netCDF accepts and that the group has not used, as close to this one as can be.
const char *dataset_name(Dataset *dataset, const char *wanted);

// A dimension whose coordinate is `values`, or 0, stride, 2 stride, ... if that is NULL.
PetscErrorCode dataset_add_dimension(Dataset *dataset, const char *name, size_t size,
                                     const double *values, int stride, int *dimension);

// A variable over the leading dimensions, and then `dimension` unless that is negative.
PetscErrorCode dataset_add_variable(Dataset *dataset, const char *name, int dimension,
                                    int *variable);

// Attaches values along a dimension to a variable, as one more coordinate.
PetscErrorCode dataset_add_coordinate(Dataset *dataset, int variable, const char *name,
                                      int dimension, const double *values);

// Writes `count` draws of a chain, taken from rows `width` apart.
PetscErrorCode dataset_put_draws(const Dataset *dataset, int variable, int chain, int first,
                                 int count, const double *rows, int width, int size);

// As dataset_add_dimension and dataset_add_coordinate, with labels for values.
PetscErrorCode dataset_add_labelled_dimension(Dataset *dataset, const char *name, size_t size,
                                              const char **labels, int *dimension);
PetscErrorCode dataset_add_labels(Dataset *dataset, int variable, const char *name, int dimension,
                                  const char **labels);
