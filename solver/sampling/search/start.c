#include "solver/sampling/search/start.h"

#include "solver/base/numbers.h"

Start start_create(Arena *arena, int dimension) {
  return (Start){{NEW(arena, double, dimension), INFINITY}, NEW(arena, double, dimension)};
}

void start_copy(Start *to, const Start *from, int dimension) {
  point_copy(&to->point, &from->point, dimension);
  copy_doubles(to->scale, from->scale, dimension);
}

void start_archive(Start *start, int dimension, Archive *archive) {
  ARCHIVE_ARRAY(archive, start->point.x, dimension);
  ARCHIVE(archive, start->point.f);
  ARCHIVE_ARRAY(archive, start->scale, dimension);
}
