// Maps of each field's posterior mean and standard deviation.
// A map has a value for each block of a `cells` field, or for each mesh node of a `matern` one.
#pragma once

#include "app/results/results.h"
#include "models/unknowns/field.h"

typedef struct {
  const Parameter *parameter;
  size_t size;
  double *mean, *sd;
} FieldMap;

typedef struct {
  int count;
  FieldMap *items;
} FieldMaps;

// The value of its `mean` or `sd` at a site.
double field_map_at(const FieldMap *map, const double *values, const Site *site);

// The results must have been summarised.
PetscErrorCode field_maps_compute(const Results *results, FieldMaps *maps);
