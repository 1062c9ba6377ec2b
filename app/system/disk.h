// Files that appear whole or not at all, and folders.
#pragma once

#include "models/input/text/files.h"
#include "models/input/text/words.h"
#include "solver/base/buffer.h"

#include <stdio.h>

const char *join_path(Arena *arena, const char *folder, const char *name);
bool path_exists(const char *path);
bool is_same_file(const char *a, const char *b);

// The names in a folder that start with `prefix`; none if it cannot be read.
Words names_with_prefix(Arena *arena, const char *folder, const char *prefix);

// With any missing parents.
PetscErrorCode make_folder(const char *path);

// Text made safe to be one part of a path.
const char *safe_file_name(Arena *arena, const char *text);

// A file being written beside its final name. If the arena ends before output_commit, it is
// removed.
typedef struct {
  const char *path, *temporary;
  FILE *stream;
} Output;

#define PARTIAL_SUFFIX ".partial"

PetscErrorCode output_open(Arena *arena, const char *path, Output **output);
PetscErrorCode output_commit(Output *output);

PetscErrorCode write_whole_file(const char *path, const char *bytes, size_t size);

// Writes the files into a folder, and prints their paths. Unless `force`, none may exist already.
PetscErrorCode write_files(const Files *files, const char *folder, bool force);

// The error for a failed write, from errno.
PetscErrorCode fail_to_write(const char *path);
