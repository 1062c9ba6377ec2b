// Opens run.db with or without file locks, and reads and writes its checksummed items.
#include "app/store/store.h"

#include "app/store/writer_lock.h"
#include "app/system/disk.h"
#include "solver/base/numbers.h"

#include <errno.h>
#include <unistd.h>
#include <zlib.h>

enum { APPLICATION_ID = 0x5243554C, BUSY_SECONDS = 120 };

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

static void close_store(void *store) {
  sqlite3_close_v2(((Store *)store)->db);
}

// The rollback journal is kept, not the write-ahead log, which cannot be shared between machines:
// a run on a compute node must be readable from the login node.
static PetscErrorCode connect_to(Store *store, int flags) {
  SCOPED_ARENA(scratch);
  const char *plain = // never read as a "file:" URI
      store->path[0] == '/' ? store->path : join_path(scratch, ".", store->path);
  sqlite3_close_v2(store->db);
  PetscCall(store_check(
      store, sqlite3_open_v2(plain, &store->db, flags, store->has_locks ? NULL : "unix-none")));
  return store_check(store, sqlite3_busy_timeout(store->db, BUSY_SECONDS * 1000));
}

static Store *new_store(Arena *arena, Store fields) {
  Store *store = COPY(arena, Store, &fields, 1);
  arena_defer(arena, close_store, store);
  return store;
}

// Closing a descriptor of our own on the same file would drop all of this process's locks on it.
static sqlite3_file *database_file(const Store *store) {
  sqlite3_file *file = NULL;
  sqlite3_file_control(store->db, "main", SQLITE_FCNTL_FILE_POINTER, (void *)&file);
  return file;
}

// The first call only asks about locks. SQLite would take ENOLCK from the second for a busy file.
static bool locks_work(const Store *store) {
  sqlite3_file *file = database_file(store);
  int reserved = 0, code = file->pMethods->xCheckReservedLock(file, &reserved);
  if (code == SQLITE_OK) code = file->pMethods->xLock(file, SQLITE_LOCK_SHARED);
  file->pMethods->xUnlock(file, SQLITE_LOCK_NONE);
  return code == SQLITE_OK || code == SQLITE_BUSY;
}

// The file change counter, which every commit raises.
static uint32_t commit_count(const Store *store) {
  enum { OFFSET_IN_HEADER = 24 };
  sqlite3_file *file = database_file(store);
  uint32_t count = 0;
  file->pMethods->xRead(file, &count, sizeof count, OFFSET_IN_HEADER);
  return count;
}

// A journal's first byte is 0 until its writer is about to change the database.
static bool is_half_committed(const Store *store) {
  SCOPED_ARENA(scratch);
  const char *path = arena_format(scratch, "%s-journal", sqlite3_db_filename(store->db, "main"));
  FILE *journal = fopen(path, "re");
  bool is_hot = journal && fgetc(journal) > 0;
  if (journal) (void)fclose(journal);
  return is_hot;
}

// Only the writer's lock shows that the commit's own writer is dead. Any read then rolls it back.
static PetscErrorCode roll_back_dead_writer(const Store *store) {
  SCOPED_ARENA(scratch);
  if (!writer_lock_is_held(store->folder)) PetscCall(writer_lock_try(scratch, store->folder));
  Store *writer = new_store(scratch, (Store){.path = store->path, .has_locks = store->has_locks});
  PetscCall(connect_to(writer, SQLITE_OPEN_READWRITE));
  return execute(writer, "PRAGMA user_version");
}

static bool is_read_only(const Store *store) {
  return sqlite3_db_readonly(store->db, "main") == 1;
}

// Prepares `sql`, or without it takes the statement's first step.
static int try_to_read(Store *store, const char *sql, sqlite3_stmt **statement) {
  if (!sql) sqlite3_reset(*statement);
  if (!sql) return sqlite3_step(*statement);
  sqlite3_finalize(*statement);
  return sqlite3_prepare_v2(store->db, sql, -1, statement, NULL);
}

// A reader cannot count on locks, which its own host or the writer's may lack. So it reads
// optimistically, as under a sequence lock: again if a commit began or ended meanwhile.
static PetscErrorCode read_between_commits(Store *store, const char *sql, sqlite3_stmt **statement,
                                           int *code) {
  for (double deadline = clock_seconds() + BUSY_SECONDS;;) {
    uint32_t before = commit_count(store);
    *code = try_to_read(store, sql, statement);
    bool is_hot = is_half_committed(store);
    if (!is_hot && commit_count(store) == before && *code != SQLITE_READONLY) return 0;
    if (*code == SQLITE_BUSY) return 0; // which has used up the time
    sqlite3_reset(*statement);
    sqlite3_db_release_memory(store->db); // the cached pages may be of two commits
    PetscErrorCode refusal = is_hot ? roll_back_dead_writer(store) : 0;
    if (refusal && refusal != ERROR_INPUT) return refusal;
    if (clock_seconds() > deadline)
      return fail_running("%s stays in the middle of a commit%s%s", store->path,
                          refusal ? ": " : "", refusal ? error_message() : "");
    usleep(refusal ? 50000 : 1000);
  }
}

static void finalise(void *statement) {
  sqlite3_finalize(statement);
}

PetscErrorCode store_prepare(Arena *arena, Store *store, const char *sql,
                             sqlite3_stmt **statement) {
  int code = SQLITE_OK;
  PetscErrorCode failure = 0;
  *statement = NULL;
  if (is_read_only(store))
    failure = read_between_commits(store, sql, statement, &code);
  else
    code = sqlite3_prepare_v2(store->db, sql, -1, statement, NULL);
  arena_defer(arena, finalise, *statement);
  return failure ? failure : store_check(store, code);
}

PetscErrorCode store_step(Store *store, sqlite3_stmt *statement, bool *has_row) {
  int code = SQLITE_OK;
  if (is_read_only(store) && !sqlite3_stmt_busy(statement))
    PetscCall(read_between_commits(store, NULL, &statement, &code));
  else
    code = sqlite3_step(statement);
  if (has_row) *has_row = code == SQLITE_ROW;
  return code == SQLITE_ROW || code == SQLITE_DONE ? 0 : store_check(store, code);
}

// The file gets its name only when it is whole, and so needs neither locks nor a journal on disk.
PetscErrorCode store_create(Arena *arena, const char *path, Store **store) {
  *store = new_store(arena, (Store){.path = path, .format = STORE_FORMAT});
  PetscCall(connect_to(*store, SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE));
  PetscCall(execute(*store, "PRAGMA journal_mode = MEMORY"));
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
  *store = new_store(
      arena, (Store){.path = path, .folder = arena_format(arena, "%s", folder), .has_locks = true});
  // Read-only until store_begin, or SQLite would roll back a live commit whose lock it cannot see.
  PetscCall(connect_to(*store, SQLITE_OPEN_READONLY));
  (*store)->has_locks = locks_work(*store);
  if (!(*store)->has_locks) PetscCall(connect_to(*store, SQLITE_OPEN_READONLY));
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
  if (store->folder && !writer_lock_is_held(store->folder))
    return fail_running("this run's lock file is gone from %s, so another rculmc may be writing "
                        "there. What was committed is kept",
                        store->folder);
  if (is_read_only(store)) PetscCall(connect_to(store, SQLITE_OPEN_READWRITE));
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
