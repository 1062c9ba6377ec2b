#include "solver/sampling/kernels/map.h"

#include <math.h>

Map *map_create(Arena *arena, int dimension) {
  Map *map = NEW(arena, Map, 1);
  map->arena = arena;
  map->dimension = dimension;
  return map;
}

Bump *map_extend(Map *map) {
  if (map->count == map->made) map->bumps[map->made++] = bump_create(map->arena, map->dimension);
  return &map->bumps[map->count++];
}

void map_archive(Map *map, Archive *archive) {
  int count = map->count;
  archive_count(archive, &count, MOST_BUMPS);
  for (map->count = 0; map->count < count;) bump_archive(map_extend(map), archive);
  ARCHIVE(archive, map->lowest);
  ARCHIVE(archive, map->log_evidence);
  ARCHIVE(archive, map->efficiency);
  ARCHIVE(archive, map->sample_size);
  ARCHIVE(archive, map->jumps);
}

double map_log_density(const Map *map, const double *z, double shares[MOST_BUMPS]) {
  double largest = -1e300, sum = 0;
  for (int b = 0; b < map->count; b++) {
    shares[b] = bump_log_density(&map->bumps[b], z);
    largest = fmax(largest, shares[b]);
  }
  for (int b = 0; b < map->count; b++)
    sum += shares[b] = map->bumps[b].weight * exp(shares[b] - largest);
  for (int b = 0; b < map->count && sum > 0; b++) shares[b] /= sum;
  return largest + log(sum);
}

int map_pick(const Map *map, Stream *stream) {
  double left = stream_uniform(stream);
  int b = 0;
  while (b + 1 < map->count && (left -= map->bumps[b].weight) > 0) b++;
  return b;
}
