// Draws in the store: blocks of rows of doubles, which are appended and never changed.
#pragma once

#include "app/store/store.h"
#include "models/problem/problem.h"

// A row of VALUES holds lp and then every name. A row of PREDICTIONS holds one per observation.
typedef enum { SERIES_VALUES, SERIES_PREDICTIONS, SERIES_COUNT } SeriesKind;

typedef struct {
  Store *store;
  SeriesKind kind;
  int width;
  int stride;         // a row is kept for every this-many-th draw, from the first
  int chains, length; // rows per chain that are read
} Series;

// A series of this problem, as far as `draws` draws per chain.
Series series_of(Store *store, const Problem *problem, SeriesKind kind, int draws);

PetscErrorCode series_append(const Series *series, int chain, int first, const void *rows,
                             size_t bytes);

// Removes every draw, within the transaction in progress.
PetscErrorCode draws_discard(Store *store);

typedef struct {
  int chain, first, count;
  const double *rows;
} Block;

// Reads into `rows` the block that starts at block->first in block->chain.
PetscErrorCode series_read_block(const Series *series, Buffer *rows, Block *block);

// Visits each chain's blocks in order. Each is read in a transaction of its own, so that a
// running sampler is never kept waiting.
PetscErrorCode series_each_block(const Series *series,
                                 PetscErrorCode (*visit)(void *context, const Block *block),
                                 void *context);

// The traces of the listed columns, each chain after chain: chains * length values per column.
PetscErrorCode series_read_columns(const Series *series, const int *columns, int count,
                                   double *traces);
