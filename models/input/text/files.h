// The files that make up a problem. Each is read once and kept, so that a run can store them all
// and later be rebuilt from that store alone.
#pragma once

#include "models/input/text/words.h"

typedef struct {
  const char *name; // as the problem file gives it
  const char *bytes;
  size_t size;
  bool executable;
} File;

typedef struct Files Files;
struct Files {
  Arena *arena;
  Files *source; // optional: read through this set, so that several problems see the same bytes
  const char *folder; // that relative names start from
  const char *origin; // the same as an absolute path, for programs and libraries beside the problem
  bool sealed;        // the kept files are all there is; the disk is not read
  int count;
  File *items; // the problem file is the first
};

// The set of files around `path`. *name is what to read that file itself as.
Files *files_beside(Arena *arena, const char *path, const char **name);

// An empty, sealed set.
Files *files_in_memory(Arena *arena);

void files_add(Files *files, File file);

// Refuses a file of more than `limit` bytes before reading it.
PetscErrorCode files_read(Files *files, const char *name, size_t limit, File *file);

// Whether an ordinary file of this name is kept or, unless sealed, on the disk.
bool files_has(const Files *files, const char *name);

// The names of all files at or below a name, in a fixed order.
Words files_below(const Files *files, const char *name);

// A folder's entries in alphabetical order, without hidden ones.
Words list_folder(Arena *arena, const char *path);

const char *base_name(const char *path);

// Where a named file is, or was.
const char *files_path(const Files *files, const char *name);

// Reads a whole file, and adds a NUL. Returns 0, or an errno value: EFBIG beyond the limit.
int read_whole_file(Arena *arena, const char *path, size_t limit, File *file);
