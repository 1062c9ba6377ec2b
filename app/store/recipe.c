// Saves and restores the problem's files and the settings that a run was started with.
#include "app/store/recipe.h"

#include "app/store/ledger.h"

static void archive_bytes_of(Arena *arena, Archive *archive, const char **bytes, size_t *size) {
  Buffer *buffer = buffer_create(arena);
  if (archive->output) buffer_append(buffer, *bytes, *size);
  archive_buffer(archive, buffer);
  if (archive->output) return;
  *bytes = buffer->data;
  *size = buffer->size;
}

static void archive_text(Arena *arena, Archive *archive, const char **text) {
  archive_bytes_of(arena, archive, text, &(size_t){archive->output && *text ? strlen(*text) : 0});
}

static void archive_words(Arena *arena, Archive *archive, Words *words) {
  archive_count(archive, &words->count, 1 << 20);
  if (!archive->output) words->items = NEW(arena, const char *, words->count);
  for (int k = 0; k < words->count; k++) archive_text(arena, archive, &words->items[k]);
}

// Everything but the files' contents.
static void archive_settings(Arena *arena, Recipe *recipe, Archive *archive) {
  if (!archive->output || !recipe->files) recipe->files = files_in_memory(arena);
  archive_text(arena, archive, &recipe->name);
  archive_text(arena, archive, &recipe->files->folder);
  archive_text(arena, archive, &recipe->files->origin);
  archive_words(arena, archive, &recipe->settings);
  archive_words(arena, archive, &recipe->petsc);
  ARCHIVE(archive, recipe->prior_only);
}

void recipe_archive(Arena *arena, Recipe *recipe, Archive *archive) {
  archive_settings(arena, recipe, archive);
  int count = recipe->files->count;
  archive_count(archive, &count, 1 << 20);
  for (int k = 0; k < count; k++) {
    File file = archive->output ? recipe->files->items[k] : (File){0};
    archive_text(arena, archive, &file.name);
    archive_bytes_of(arena, archive, &file.bytes, &file.size);
    ARCHIVE(archive, file.executable);
    if (!archive->output) files_add(recipe->files, file);
  }
}

static PetscErrorCode save_settings(Store *store, const Recipe *recipe) {
  SCOPED_ARENA(scratch);
  Archive archive = archive_saving(buffer_create(scratch));
  Recipe copy = *recipe;
  archive_settings(scratch, &copy, &archive);
  return store_put(store, "recipe", archive.output->data, archive.output->size);
}

PetscErrorCode recipe_change_goal(Store *store, const Recipe *recipe) {
  SCOPED_ARENA(scratch);
  Ledger ledger;
  PetscCall(ledger_restore(scratch, store, &ledger));
  ledger.status = RUN_UNFINISHED;
  PetscCall(save_settings(store, recipe));
  PetscCall(ledger_save(store, &ledger));
  return store_commit(store);
}

PetscErrorCode recipe_save(Store *store, const Recipe *recipe) {
  PetscCall(save_settings(store, recipe));
  for (int k = 0; k < recipe->files->count; k++) {
    SCOPED_ARENA(scratch);
    const File *file = &recipe->files->items[k];
    sqlite3_stmt *statement = NULL;
    PetscCall(
        store_prepare(scratch, store, "INSERT INTO files VALUES (NULL, ?, ?, ?, ?)", &statement));
    PetscCall(store_check(store, sqlite3_bind_text(statement, 1, file->name, -1, SQLITE_STATIC)));
    PetscCall(store_check(store, sqlite3_bind_int(statement, 2, file->executable)));
    PetscCall(store_bind_checked(store, statement, 3, file->bytes, file->size));
    PetscCall(store_step(store, statement, NULL));
  }
  return 0;
}

static PetscErrorCode restore_files(Arena *arena, Store *store, Files *files) {
  SCOPED_ARENA(scratch);
  sqlite3_stmt *statement = NULL;
  PetscCall(store_prepare(scratch, store,
                          "SELECT name, executable, content, checksum FROM files ORDER BY position",
                          &statement));
  for (;;) {
    bool found = false;
    const void *bytes = NULL;
    size_t size = 0;
    PetscCall(store_step(store, statement, &found));
    if (!found) return files->count ? 0 : store_damaged(store, "the problem file is missing");
    PetscCall(store_read_checked(store, statement, 2, &bytes, &size));
    const char *name = (const char *)sqlite3_column_text(statement, 0);
    files_add(files,
              (File){arena_format(arena, "%s", name ? name : ""),
                     arena_substring(arena, bytes, size), size, sqlite3_column_int(statement, 1)});
  }
}

PetscErrorCode recipe_restore(Arena *arena, Store *store, Recipe *recipe) {
  Buffer *content = buffer_create(arena);
  PetscCall(store_get(store, "recipe", content));
  Archive archive = archive_restoring(content->data, content->size);
  *recipe = (Recipe){0};
  archive_settings(arena, recipe, &archive);
  return archive.overrun ? store_damaged(store, "the problem is missing")
                         : restore_files(arena, store, recipe->files);
}
