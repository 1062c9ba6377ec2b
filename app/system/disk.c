// Makes and lists folders, and writes files atomically.
#include "app/system/disk.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

const char *join_path(Arena *arena, const char *folder, const char *name) {
  return arena_format(arena, "%s%s%s", folder,
                      *folder && folder[strlen(folder) - 1] == '/' ? "" : "/", name);
}

bool path_exists(const char *path) {
  struct stat status;
  return lstat(path, &status) == 0;
}

bool is_same_file(const char *a, const char *b) {
  struct stat first, second;
  return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
         first.st_ino == second.st_ino;
}

Words names_with_prefix(Arena *arena, const char *folder, const char *prefix) {
  Words names = {0};
  DIR *listing = opendir(folder);
  if (!listing) return names;
  for (const struct dirent *entry = NULL; (entry = readdir(listing));)
    if (strncmp(entry->d_name, prefix, strlen(prefix)) == 0)
      words_add(arena, &names, arena_format(arena, "%s", entry->d_name));
  closedir(listing);
  return names;
}

PetscErrorCode make_folder(const char *path) {
  SCOPED_ARENA(scratch);
  struct stat status;
  for (size_t end = 1; end <= strlen(path); end++) {
    if (path[end] && path[end] != '/') continue;
    const char *part = arena_substring(scratch, path, end);
    int fault = mkdir(part, 0777) ? errno : 0;
    if (stat(part, &status) == 0 && S_ISDIR(status.st_mode)) continue;
    error_record("cannot make the folder %s: %s", part,
                 fault == EEXIST ? "a file has that name" : strerror(fault));
    return fault == ENOSPC || fault == EDQUOT || fault == EIO ? ERROR_RUNNING : ERROR_INPUT;
  }
  return 0;
}

const char *safe_file_name(Arena *arena, const char *text) {
  char *name = arena_format(arena, "%.80s", *text ? text : "_");
  for (char *c = name; *c; c++)
    if (!isalnum((unsigned char)*c) && (c == name || !strchr(".-", *c))) *c = '_';
  return name;
}

PetscErrorCode fail_to_write(const char *path) {
  return fail_running("cannot write %s: %s", path,
                      errno == ENOSPC ? "the disk is full" : strerror(errno));
}

static void abandon(void *object) {
  Output *output = object;
  if (output->stream) (void)fclose(output->stream);
  if (output->temporary) unlink(output->temporary);
}

PetscErrorCode output_open(Arena *arena, const char *path, Output **opened) {
  Output *output = *opened = NEW(arena, Output, 1);
  struct stat status;
  // A device or a pipe, such as /dev/stdout, is written to and never replaced.
  bool is_special = stat(path, &status) == 0 &&
                    (!S_ISREG(status.st_mode) || strncmp(path, "/dev/", 5) == 0) &&
                    strncmp(path, "/dev/shm/", 9) != 0;
  output->path = path;
  if (!is_special) output->temporary = arena_format(arena, "%s.%d" PARTIAL_SUFFIX, path, getpid());
  arena_defer(arena, abandon, output);
  output->stream = fopen(is_special ? path : output->temporary, "we");
  return output->stream ? 0 : fail_to_write(path);
}

PetscErrorCode output_commit(Output *output) {
  if (fflush(output->stream) || ferror(output->stream)) return fail_to_write(output->path);
  if (!output->temporary) return 0;
  if (fsync(fileno(output->stream)) || rename(output->temporary, output->path))
    return fail_to_write(output->path);
  output->temporary = NULL;
  return 0;
}

PetscErrorCode write_files(const Files *files, const char *folder, bool force) {
  SCOPED_ARENA(scratch);
  for (const File *file = files->items; !force && file < files->items + files->count; file++)
    if (path_exists(join_path(scratch, folder, file->name)))
      return fail_input("%s already exists; choose another folder",
                        join_path(scratch, folder, file->name));
  for (const File *file = files->items; file < files->items + files->count; file++) {
    const char *path = join_path(scratch, folder, file->name);
    PetscCall(make_folder(arena_substring(scratch, path, (size_t)(base_name(path) - path))));
    PetscCall(write_whole_file(path, file->bytes, file->size));
    if (file->executable && chmod(path, 0755)) return fail_to_write(path);
    printf("%s\n", path);
  }
  return 0;
}

PetscErrorCode write_whole_file(const char *path, const char *bytes, size_t size) {
  SCOPED_ARENA(scratch);
  Output *output = NULL;
  PetscCall(output_open(scratch, path, &output));
  if (fwrite(bytes, 1, size, output->stream) != size) return fail_to_write(path);
  return output_commit(output);
}
