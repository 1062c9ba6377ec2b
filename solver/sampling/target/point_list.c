// Keeps points in one buffer, as rows of doubles.
#include "solver/sampling/target/point_list.h"

#include "solver/base/numbers.h"

#include <stdlib.h>

static size_t row_bytes(const PointList *points) {
  return (points->dimension + 1) * sizeof(double);
}

PointList points_create(Arena *arena, int dimension) {
  return (PointList){dimension, buffer_create(arena)};
}

int points_count(const PointList *points) {
  return (int)(points->rows->size / row_bytes(points));
}

void points_add(PointList *points, const double *z, double f) {
  buffer_append(points->rows, &f, sizeof f);
  buffer_append(points->rows, z, points->dimension * sizeof *z);
}

Point points_at(const PointList *points, int index) {
  double *row = (void *)(points->rows->data + index * row_bytes(points));
  return (Point){row + 1, row[0]};
}

// Ties go by the first coordinate, so that the order does not depend on the C library.
static int compare_rows(const void *a, const void *b) {
  int order = compare_doubles(a, b);
  return order ? order : compare_doubles((const double *)a + 1, (const double *)b + 1);
}

void points_sort(PointList *points) {
  qsort(points->rows->data, points_count(points), row_bytes(points), compare_rows);
}

void points_take(PointList *points, int index, double *z) {
  size_t start = index * row_bytes(points);
  copy_doubles(z, points_at(points, index).x, points->dimension);
  points->rows->size -= row_bytes(points);
  memmove(points->rows->data + start, points->rows->data + start + row_bytes(points),
          points->rows->size - start);
}
