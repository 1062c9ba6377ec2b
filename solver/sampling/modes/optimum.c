#include "solver/sampling/modes/optimum.h"

#include "solver/base/numbers.h"

Optimum optimum_create(Arena *arena, int dimension) {
  return (Optimum){{NEW(arena, double, dimension), INFINITY}, NEW(arena, double, dimension)};
}

void optimum_copy(Optimum *to, const Optimum *from, int dimension) {
  point_copy(&to->point, &from->point, dimension);
  copy_doubles(to->scale, from->scale, dimension);
}

void optimum_archive(Optimum *start, int dimension, Archive *archive) {
  ARCHIVE_ARRAY(archive, start->point.x, dimension);
  ARCHIVE(archive, start->point.f);
  ARCHIVE_ARRAY(archive, start->scale, dimension);
}
