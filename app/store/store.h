// run.db: the problem with its data, the draws, and the sampler's state.
// docs/outputs.md gives the format. Every blob carries a checksum, since SQLite would not notice
// damage inside one.
#pragma once

#include "solver/base/buffer.h"

#include <sqlite3.h>

enum { STORE_FORMAT = 5 };

typedef struct {
  sqlite3 *db;
  const char *path;
  const char *folder; // NULL while the store is being created
  int format;         // as it was opened
  bool has_locks;     // the file system lets SQLite lock the file
} Store;

// A new, empty store at a path.
PetscErrorCode store_create(Arena *arena, const char *path, Store **store);

// The store of a run folder. Whatever is not committed when the arena ends is rolled back.
PetscErrorCode store_open(Arena *arena, const char *folder, Store **store);

// Writes gather in one transaction until the next commit. They need the folder's writer lock.
PetscErrorCode store_begin(Store *store);
PetscErrorCode store_commit(Store *store);
void store_roll_back(Store *store);

// Named items of any size. One that is absent leaves the buffer empty.
PetscErrorCode store_put(Store *store, const char *name, const void *bytes, size_t size);
PetscErrorCode store_get(Store *store, const char *name, Buffer *content);

// For the store's other files: a statement that the arena finalises, and its parts. A reader's
// first step sees one commit whole; later steps are safe only in rows that are never rewritten.
PetscErrorCode store_prepare(Arena *arena, Store *store, const char *sql, sqlite3_stmt **statement);
PetscErrorCode store_step(Store *store, sqlite3_stmt *statement, bool *has_row);
PetscErrorCode store_check(Store *store, int code);
PetscErrorCode store_damaged(const Store *store, const char *what);

// A blob in one column and its checksum in the next. The bytes last until the next step.
PetscErrorCode store_bind_checked(Store *store, sqlite3_stmt *statement, int column,
                                  const void *bytes, size_t size);
PetscErrorCode store_read_checked(Store *store, sqlite3_stmt *statement, int column,
                                  const void **bytes, size_t *size);
