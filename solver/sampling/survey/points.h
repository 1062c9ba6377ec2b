// A growing list of points, each with its f.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/target.h"

typedef struct {
  int dimension;
  Buffer *rows; // f, and then the point
} Points;

Points points_create(Arena *arena, int dimension);
int points_count(const Points *points);
void points_add(Points *points, const double *z, double f);

// Its coordinates are valid until the list changes.
Point points_at(const Points *points, int index);

// Lowest f first.
void points_sort(Points *points);

// Copies a point out, and takes it off the list.
void points_take(Points *points, int index, double *z);
