// A lookup table by name, on the C library's binary search tree.
#include "solver/base/index.h"

#include <search.h>
#include <string.h>

struct Index {
  Arena *arena;
  void *root;
};

typedef struct {
  const char *name;
  void *value;
} Pair;

static int compare_pairs(const void *a, const void *b) {
  return strcmp(((const Pair *)a)->name, ((const Pair *)b)->name);
}

static void leave_to_arena(void *pair) {
  (void)pair;
}

static void release(void *index) {
  tdestroy(((Index *)index)->root, leave_to_arena);
}

Index *index_create(Arena *arena) {
  Index *index = NEW(arena, Index, 1);
  index->arena = arena;
  arena_defer(arena, release, index);
  return index;
}

void *index_find(const Index *index, const char *name) {
  Pair *const *found = tfind(&(Pair){.name = name}, &index->root, compare_pairs);
  return found ? (*found)->value : NULL;
}

void index_put(Index *index, const char *name, void *value) {
  Pair **found =
      tsearch(COPY(index->arena, Pair, &(Pair){.name = name}, 1), &index->root, compare_pairs);
  if (found) (*found)->value = value;
}
