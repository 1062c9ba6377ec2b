// Finds the folder for temporary files, and removes folder trees.
#include "solver/base/scratch_folders.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

const char *temporary_folder(void) {
  const char *folder = getenv("TMPDIR");
  return folder && *folder ? folder : "/tmp";
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
  (void)status, (void)kind, (void)place;
  (void)remove(path);
  return 0;
}

void remove_tree(const char *path) {
  nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static void remove_deferred(void *path) {
  remove_tree(path);
}

void remove_tree_with_arena(Arena *arena, char *path) {
  arena_defer(arena, remove_deferred, path);
}
