// The store of a run, at the limits of SQLite.
#include "tests/unit/support.h"

#include "app/store/store.h"
#include "solver/base/scratch_folders.h"

// SQLite's limit on a blob is lowered from 1 GB, so that items of a few pieces lie beyond it.
static void an_item_may_be_larger_than_a_blob(void **state) {
  const size_t piece = (16 << 20) - 1, sizes[] = {3 * piece + 5, 2 * piece, 7, 0, 2 * piece + 1};
  Store *store = NULL;
  Buffer *read = buffer_create(*state);
  uint32_t *words = NEW(*state, uint32_t, piece);
  for (size_t k = 0; k < piece; k++) words[k] = (uint32_t)k;
  const char *folder = mkdtemp(arena_format(*state, "%s/rculmc-XXXXXX", temporary_folder()));
  expect(folder, "there is no temporary folder");
  const char *path = arena_format(*state, "%s/run.db", folder);
  expect_ok(store_create(*state, path, &store));
  expect(remove(path) == 0 && remove(folder) == 0, "the store stays open without its name");
  sqlite3_limit(store->db, SQLITE_LIMIT_LENGTH, 20 << 20);
  for (int k = 0; k < COUNT_OF(sizes); k++) {
    expect_ok(store_put(store, "state", words, sizes[k]));
    expect_ok(store_get(store, "state", read));
    expect(read->size == sizes[k] && memcmp(read->data, words, sizes[k]) == 0,
           "%zu bytes came back wrong", sizes[k]);
  }
  sqlite3_exec(store->db, "DELETE FROM items WHERE name = 'state/2'", NULL, NULL, NULL);
  expect(store_get(store, "state", read) == ERROR_INPUT, "a lost piece went unnoticed");
}

SUITE(store, TEST(an_item_may_be_larger_than_a_blob))
