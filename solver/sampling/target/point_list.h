// A growing list of points, each with its f.
#pragma once

#include "solver/base/archive.h"
#include "solver/sampling/target/target.h"

typedef struct {
  int dimension;
  Buffer *rows; // f, and then the point
} PointList;

PointList points_create(Arena *arena, int dimension);
int points_count(const PointList *points);
void points_add(PointList *points, const double *z, double f);

// Its coordinates are valid until the list changes.
Point points_at(const PointList *points, int index);

// Lowest f first.
void points_sort(PointList *points);

// Copies a point out, and takes it off the list.
void points_take(PointList *points, int index, double *z);
