// Appends and reads the rows of the store's `draws` table.
#include "app/store/draws.h"

// Beyond this many observations, predictions are kept for a share of the draws.
enum { PREDICTIONS_PER_DRAW = 2000, LONGEST_STRIDE = 100 };

Series series_of(Store *store, const Problem *problem, SeriesKind kind, int draws) {
  bool values = kind == SERIES_VALUES;
  int stride =
      values ? 1
             : PetscMin(LONGEST_STRIDE, 1 + PetscMax(0, problem->rows - 1) / PREDICTIONS_PER_DRAW);
  int width = values ? 1 + problem_name_count(problem) : problem->rows;
  return (Series){store,
                  kind,
                  width,
                  stride,
                  problem->sampler.chains,
                  width ? (draws + stride - 1) / stride : 0};
}

static PetscErrorCode bind_key(const Series *series, sqlite3_stmt *statement, int chain,
                               int first) {
  const int key[] = {(int)series->kind, chain, first};
  for (int k = 0; k < COUNT_OF(key); k++)
    PetscCall(store_check(series->store, sqlite3_bind_int(statement, k + 1, key[k])));
  return 0;
}

PetscErrorCode series_append(const Series *series, int chain, int first, const void *rows,
                             size_t bytes) {
  if (bytes == 0) return 0;
  SCOPED_ARENA(scratch);
  Store *store = series->store;
  sqlite3_stmt *statement = NULL;
  PetscCall(store_begin(store));
  PetscCall(
      store_prepare(scratch, store, "INSERT INTO draws VALUES (?, ?, ?, ?, ?, ?)", &statement));
  PetscCall(bind_key(series, statement, chain, first));
  PetscCall(store_check(
      store, sqlite3_bind_int(statement, 4, (int)(bytes / sizeof(double) / series->width))));
  PetscCall(store_bind_checked(store, statement, 5, rows, bytes));
  return store_step(store, statement, NULL);
}

PetscErrorCode draws_discard(Store *store) {
  SCOPED_ARENA(scratch);
  sqlite3_stmt *statement = NULL;
  PetscCall(store_begin(store));
  PetscCall(store_prepare(scratch, store, "DELETE FROM draws", &statement));
  return store_step(store, statement, NULL);
}

PetscErrorCode series_read_block(const Series *series, Buffer *rows, Block *block) {
  SCOPED_ARENA(scratch);
  Store *store = series->store;
  sqlite3_stmt *statement = NULL;
  const void *bytes = NULL;
  size_t size = 0;
  bool found = false;
  PetscCall(store_prepare(
      scratch, store,
      "SELECT count, content, checksum FROM draws WHERE series = ? AND chain = ? AND first = ?",
      &statement));
  PetscCall(bind_key(series, statement, block->chain, block->first));
  PetscCall(store_step(store, statement, &found));
  if (!found) return store_damaged(store, "some draws are missing");
  PetscCall(store_read_checked(store, statement, 1, &bytes, &size));
  int count = sqlite3_column_int(statement, 0);
  if (count < 1 || size != (size_t)count * series->width * sizeof(double))
    return store_damaged(store, "a block of draws has the wrong size");
  buffer_clear(rows);
  buffer_append(rows, bytes, size);
  block->count = PetscMin(count, series->length - block->first);
  block->rows = (const void *)rows->data;
  return 0;
}

PetscErrorCode series_each_block(const Series *series,
                                 PetscErrorCode (*visit)(void *context, const Block *block),
                                 void *context) {
  SCOPED_ARENA(scratch);
  Buffer *rows = buffer_create(scratch);
  for (int chain = 0; chain < series->chains; chain++)
    for (Block block = {.chain = chain}; block.first < series->length; block.first += block.count) {
      PetscCall(series_read_block(series, rows, &block));
      PetscCall(visit(context, &block));
    }
  return 0;
}

typedef struct {
  const Series *series;
  const int *columns;
  int count;
  double *traces;
} Gathering;

static PetscErrorCode gather(void *context, const Block *block) {
  const Gathering *gathering = context;
  const Series *series = gathering->series;
  for (size_t c = 0; c < (size_t)gathering->count; c++) {
    double *trace =
        gathering->traces + (c * series->chains + block->chain) * series->length + block->first;
    for (size_t row = 0; row < (size_t)block->count; row++)
      trace[row] = block->rows[row * series->width + gathering->columns[c]];
  }
  return 0;
}

PetscErrorCode series_read_columns(const Series *series, const int *columns, int count,
                                   double *traces) {
  return series_each_block(series, gather, &(Gathering){series, columns, count, traces});
}
