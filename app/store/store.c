#include "app/store/store.h"

#include "app/system/disk.h"

#include <errno.h>
#include <zlib.h>

enum { APPLICATION_ID = 0x5243554C, BUSY_MILLISECONDS = 120000 };

// SQLite's blobs end at 1 GB, so an item is a row of pieces. Its last is the first that is not
// full.
enum { PIECE_BYTES = (16 << 20) - 1 };

static const char SCHEMA[] =
    "CREATE TABLE items (name TEXT PRIMARY KEY, content BLOB NOT NULL, checksum INTEGER NOT NULL);"
    "CREATE TABLE files (position INTEGER PRIMARY KEY, name TEXT NOT NULL, executable INTEGER NOT "
    "NULL,"
    " content BLOB NOT NULL, checksum INTEGER NOT NULL);"
    "CREATE TABLE draws (series INTEGER, chain INTEGER, first INTEGER, count INTEGER NOT NULL,"
    " content BLOB NOT NULL, checksum INTEGER NOT NULL, PRIMARY KEY (series, chain, first));";

PetscErrorCode store_damaged(const Store *store, const char *what) {
  return fail_input("%s is damaged: %s. Restore it from a copy, or run again with --force",
                    store->path, what);
}

PetscErrorCode store_check(Store *store, int code) {
  if (code == SQLITE_OK) return 0;
  if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || code == SQLITE_ERROR)
    return store_damaged(store, sqlite3_errmsg(store->db));
  int fault = sqlite3_system_errno(store->db);
  if (code == SQLITE_FULL || fault == ENOSPC)
    return fail_running("cannot write %s: the disk is full", store->path);
  return fail_running("cannot use %s: %s%s%s", store->path, sqlite3_errstr(code), fault ? ": " : "",
                      fault ? strerror(fault) : "");
}

static PetscErrorCode execute(Store *store, const char *sql) {
  return store_check(store, sqlite3_exec(store->db, sql, NULL, NULL, NULL));
}

static void finalise(void *statement) {
  sqlite3_finalize(statement);
}

PetscErrorCode store_prepare(Arena *arena, Store *store, const char *sql,
                             sqlite3_stmt **statement) {
  PetscCall(store_check(store, sqlite3_prepare_v2(store->db, sql, -1, statement, NULL)));
  arena_defer(arena, finalise, *statement);
  return 0;
}

PetscErrorCode store_step(Store *store, sqlite3_stmt *statement, bool *has_row) {
  int code = sqlite3_step(statement);
  if (has_row) *has_row = code == SQLITE_ROW;
  return code == SQLITE_ROW || code == SQLITE_DONE ? 0 : store_check(store, code);
}

static void close_store(void *store) {
  sqlite3_close_v2(((Store *)store)->db);
}

// The rollback journal is kept, not the write-ahead log, which cannot be shared between machines:
// a run on a compute node must be readable from the login node.
static PetscErrorCode connect_to(Arena *arena, const char *path, int flags, Store **opened) {
  Store *store = *opened = NEW(arena, Store, 1);
  *store = (Store){.path = path, .format = STORE_FORMAT};
  arena_defer(arena, close_store, store);
  const char *plain =
      path[0] == '/' ? path : join_path(arena, ".", path); // never read as a "file:" URI
  PetscCall(store_check(store, sqlite3_open_v2(plain, &store->db, flags, NULL)));
  return store_check(store, sqlite3_busy_timeout(store->db, BUSY_MILLISECONDS));
}

PetscErrorCode store_create(Arena *arena, const char *path, Store **store) {
  PetscCall(connect_to(arena, path, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE, store));
  PetscCall(
      execute(*store, "PRAGMA journal_mode = MEMORY")); // the file gets its name only when whole
  PetscCall(store_begin(*store));
  PetscCall(
      execute(*store, arena_format(arena, "PRAGMA application_id = %d; PRAGMA user_version = %d",
                                   APPLICATION_ID, STORE_FORMAT)));
  return execute(*store, SCHEMA);
}

static PetscErrorCode read_pragma(Store *store, const char *sql, int *value) {
  SCOPED_ARENA(scratch);
  sqlite3_stmt *statement = NULL;
  PetscCall(store_prepare(scratch, store, sql, &statement));
  PetscCall(store_step(store, statement, NULL));
  *value = sqlite3_column_int(statement, 0);
  return 0;
}

PetscErrorCode store_open(Arena *arena, const char *folder, Store **store) {
  const char *path = join_path(arena, folder, "run.db");
  int application = 0, format = 0;
  if (!path_exists(path))
    return fail_input("%s is not a run folder: %s", folder,
                      path_exists(folder) ? "it has no run.db" : "it does not exist");
  // Readers ask to write too, to undo the half-written transaction of a killed run.
  PetscCall(connect_to(arena, path, SQLITE_OPEN_READWRITE, store));
  PetscCall(read_pragma(*store, "PRAGMA application_id", &application));
  PetscCall(read_pragma(*store, "PRAGMA user_version", &format));
  if (application != APPLICATION_ID || format < 1)
    return store_damaged(*store, "it is not a run store");
  (*store)->format = format;
  if (format <= STORE_FORMAT) return 0;
  return fail_input("%s has format version %d, from a newer rculmc; this one reads up to version "
                    "%d. Upgrade to open it",
                    path, format, STORE_FORMAT);
}

// Every older format is read as it is. Writing marks the store, so that an older release refuses
// it.
PetscErrorCode store_begin(Store *store) {
  SCOPED_ARENA(scratch);
  if (!sqlite3_get_autocommit(store->db)) return 0;
  PetscCall(execute(store, "BEGIN IMMEDIATE"));
  if (store->format == STORE_FORMAT) return 0;
  return execute(store, arena_format(scratch, "PRAGMA user_version = %d", STORE_FORMAT));
}

PetscErrorCode store_commit(Store *store) {
  return sqlite3_get_autocommit(store->db) ? 0 : execute(store, "COMMIT");
}

void store_roll_back(Store *store) {
  if (!sqlite3_get_autocommit(store->db)) sqlite3_exec(store->db, "ROLLBACK", NULL, NULL, NULL);
}

static sqlite3_int64 checksum(const void *bytes, size_t size) {
  return (sqlite3_int64)crc32_z(0, size ? bytes : "", size);
}

PetscErrorCode store_bind_checked(Store *store, sqlite3_stmt *statement, int column,
                                  const void *bytes, size_t size) {
  PetscCall(store_check(
      store, sqlite3_bind_blob64(statement, column, size ? bytes : "", size, SQLITE_STATIC)));
  return store_check(store, sqlite3_bind_int64(statement, column + 1, checksum(bytes, size)));
}

PetscErrorCode store_read_checked(Store *store, sqlite3_stmt *statement, int column,
                                  const void **bytes, size_t *size) {
  *bytes = sqlite3_column_blob(statement, column);
  *size = (size_t)sqlite3_column_bytes(statement, column);
  return checksum(*bytes, *size) == sqlite3_column_int64(statement, column + 1)
             ? 0
             : store_damaged(store, "a checksum does not match");
}

static PetscErrorCode put_piece(Store *store, const char *name, const void *bytes, size_t size) {
  SCOPED_ARENA(scratch);
  sqlite3_stmt *statement = NULL;
  PetscCall(
      store_prepare(scratch, store, "INSERT OR REPLACE INTO items VALUES (?, ?, ?)", &statement));
  PetscCall(store_check(store, sqlite3_bind_text(statement, 1, name, -1, SQLITE_STATIC)));
  PetscCall(store_bind_checked(store, statement, 2, bytes, size));
  return store_step(store, statement, NULL);
}

static PetscErrorCode append_piece(Store *store, const char *name, Buffer *content, bool *found) {
  SCOPED_ARENA(scratch);
  sqlite3_stmt *statement = NULL;
  const void *bytes = NULL;
  size_t size = 0;
  PetscCall(store_prepare(scratch, store, "SELECT content, checksum FROM items WHERE name = ?",
                          &statement));
  PetscCall(store_check(store, sqlite3_bind_text(statement, 1, name, -1, SQLITE_STATIC)));
  PetscCall(store_step(store, statement, found));
  if (*found) PetscCall(store_read_checked(store, statement, 0, &bytes, &size));
  buffer_append(content, bytes, size);
  return 0;
}

static const char *piece_name(Arena *arena, const char *name, size_t piece) {
  return piece ? arena_format(arena, "%s/%zu", name, piece) : name;
}

PetscErrorCode store_put(Store *store, const char *name, const void *bytes, size_t size) {
  SCOPED_ARENA(scratch);
  sqlite3_stmt *statement = NULL;
  PetscCall(store_begin(store));
  PetscCall(
      store_prepare(scratch, store, "DELETE FROM items WHERE name GLOB ? || '/*'", &statement));
  PetscCall(store_check(store, sqlite3_bind_text(statement, 1, name, -1, SQLITE_STATIC)));
  PetscCall(store_step(store, statement, NULL));
  for (size_t start = 0; start <= size; start += PIECE_BYTES)
    PetscCall(put_piece(store, piece_name(scratch, name, start / PIECE_BYTES),
                        (const char *)bytes + start, PetscMin(size - start, (size_t)PIECE_BYTES)));
  return 0;
}

PetscErrorCode store_get(Store *store, const char *name, Buffer *content) {
  SCOPED_ARENA(scratch);
  buffer_clear(content);
  for (size_t piece = 0; content->size == piece * PIECE_BYTES; piece++) {
    bool found = false;
    PetscCall(append_piece(store, piece_name(scratch, name, piece), content, &found));
    if (!found && piece > 0) return store_damaged(store, "a piece of the run's state is missing");
  }
  return 0;
}
