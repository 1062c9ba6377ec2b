// Reads a problem's files once, and keeps their bytes.
#include "models/input/text/files.h"

#include "solver/base/buffer.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

Files *files_beside(Arena *arena, const char *path, const char **name) {
  const char *slash = strrchr(path, '/');
  Files *files = NEW(arena, Files, 1);
  files->arena = arena;
  files->folder = slash ? arena_substring(arena, path, PetscMax(1, slash - path)) : ".";
  char *absolute = realpath(files->folder, NULL);
  arena_defer(arena, free, absolute);
  files->origin = absolute ? absolute : files->folder;
  *name = base_name(path);
  return files;
}

Files *files_in_memory(Arena *arena) {
  return COPY(arena, Files,
              &((Files){.arena = arena, .folder = ".", .origin = ".", .sealed = true}), 1);
}

const char *base_name(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}

void files_add(Files *files, File file) {
  APPEND(files->arena, files->items, files->count, file);
}

const char *files_path(const Files *files, const char *name) {
  if (name[0] == '/' || strcmp(files->folder, ".") == 0) return name;
  return arena_format(files->arena, "%s/%s", files->folder, name);
}

bool files_has(const Files *files, const char *name) {
  struct stat status;
  for (int k = 0; k < files->count; k++)
    if (strcmp(files->items[k].name, name) == 0) return true;
  return !files->sealed && stat(files_path(files, name), &status) == 0 && S_ISREG(status.st_mode);
}

Words list_folder(Arena *arena, const char *path) {
  struct dirent **entries = NULL;
  Words names = {0};
  int count = scandir(path, &entries, NULL, alphasort);
  for (int k = 0; k < count; k++) {
    if (entries[k]->d_name[0] != '.')
      words_add(arena, &names, arena_format(arena, "%s", entries[k]->d_name));
    free(entries[k]);
  }
  free(entries);
  return names;
}

static void add_below(const Files *files, const char *name, int depth, Words *names) {
  enum { DEEPEST = 16, MOST_FILES = 10000 }; // which also ends a loop of links
  if (files_has(files, name)) words_add(files->arena, names, name);
  Words entries = depth < DEEPEST ? list_folder(files->arena, files_path(files, name)) : (Words){0};
  for (int k = 0; k < entries.count && names->count <= MOST_FILES; k++)
    add_below(files, arena_format(files->arena, "%s/%s", name, entries.items[k]), depth + 1, names);
}

Words files_below(const Files *files, const char *name) {
  Words names = {0};
  size_t length = strlen(name);
  if (!files->sealed) add_below(files, name, 0, &names);
  for (const File *file = files->items; files->sealed && file && file < files->items + files->count;
       file++)
    if (strncmp(file->name, name, length) == 0 &&
        (!file->name[length] || file->name[length] == '/'))
      words_add(files->arena, &names, file->name);
  return names;
}

static int read_all(Arena *arena, int descriptor, size_t limit, File *file) {
  struct stat status;
  if (fstat(descriptor, &status)) return errno;
  if (S_ISDIR(status.st_mode)) return EISDIR;
  if ((size_t)status.st_size > limit) return EFBIG;
  Buffer *content = buffer_create(arena);
  char chunk[1 << 16];
  for (ssize_t got = 0; (got = read(descriptor, chunk, sizeof chunk)) != 0;) {
    if (got < 0 && errno != EINTR) return errno;
    if (got > 0) buffer_append(content, chunk, (size_t)got);
    if (content->size > limit) return EFBIG;
  }
  file->bytes = content->data;
  file->size = content->size;
  file->executable = status.st_mode & S_IXUSR;
  return 0;
}

int read_whole_file(Arena *arena, const char *path, size_t limit, File *file) {
  *file = (File){.name = path, .bytes = ""};
  int descriptor = open(path, O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return errno;
  int fault = read_all(arena, descriptor, limit, file);
  close(descriptor);
  return fault;
}

PetscErrorCode files_read(Files *files, const char *name, size_t limit, File *file) {
  for (int k = 0; k < files->count; k++) {
    *file = files->items[k];
    if (strcmp(file->name, name) == 0) return 0;
  }
  if (files->source) {
    PetscCall(files_read(files->source, name, limit, file));
    files_add(files, *file);
    return 0;
  }
  const char *path = files_path(files, name);
  if (files->sealed) return fail_input("'%s' is not among the files stored with the run", name);
  int fault = read_whole_file(files->arena, path, limit, file);
  if (fault == EFBIG)
    return fail_input("%s is larger than the limit of %zu MiB", path, limit >> 20U);
  if (fault)
    return fail_input("cannot read %s: %s%s", path, strerror(fault),
                      strchr(name, '\\') ? " (write / between folders, not \\)" : "");
  file->name = arena_format(files->arena, "%s", name);
  files_add(files, *file);
  return 0;
}
