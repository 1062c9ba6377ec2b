// The posterior mean and standard deviation of each field: per block for `cells`, and per mesh
// node for `matern`.
#pragma once

#include "app/results/results.h"
#include "models/unknowns/field.h"

typedef struct {
  const Parameter *parameter;
  int shape[AXES];
  size_t size;
  double *coordinates[AXES]; // of the nodes, or of the blocks' centres
  double *mean, *sd;
} FieldMap;

typedef struct {
  int count;
  FieldMap *items;
} FieldMaps;

// The results must have been summarised.
PetscErrorCode field_maps_compute(const Results *results, FieldMaps *maps);
