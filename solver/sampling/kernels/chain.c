// Creates, saves and restores a chain.
#include "solver/sampling/kernels/chain.h"

#include "solver/base/numbers.h"

Chain chain_create(Arena *arena, int dimension, Stream stream) {
  Chain chain = {.point.x = NEW(arena, double, dimension),
                 .momentum = NEW(arena, double, dimension),
                 .stream = stream,
                 .order = NEW(arena, int, dimension),
                 .steps = NEW(arena, double, dimension),
                 .tallies = NEW(arena, double, dimension)};
  for (int i = 0; i < dimension; i++) chain.order[i] = i;
  return chain;
}

void chain_archive(Chain *chain, int dimension, Archive *archive) {
  ARCHIVE_ARRAY(archive, chain->point.x, dimension);
  ARCHIVE(archive, chain->point.f);
  ARCHIVE_ARRAY(archive, chain->momentum, dimension);
  archive_stream(archive, &chain->stream);
  ARCHIVE_ARRAY(archive, chain->order, dimension);
  archive_count(archive, &chain->cursor, dimension);
  ARCHIVE(archive, chain->diverged);
  ARCHIVE(archive, chain->sweeps_locally);
  ARCHIVE_ARRAY(archive, chain->steps, dimension);
  ARCHIVE_ARRAY(archive, chain->tallies, dimension);
}

void chain_clear_tallies(Chain *chain, int dimension) {
  fill_doubles(chain->steps, 0, dimension);
  fill_doubles(chain->tallies, 0, dimension);
}
