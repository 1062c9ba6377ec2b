// Compares a stored run's problem with the current one, apart from the goal.
#include "app/jobs/difference.h"

#include "models/input/yaml/writer.h"

static const Node *without_goal(Arena *arena, const Node *root) {
  static const char *const keys[] = {"sampler.draws", "sampler.until", "sampler.max_draws",
                                     "sampler.max_time"};
  static const Node nothing = {.kind = NODE_NULL, .source = "", .text = "null"};
  for (int k = 0; k < COUNT_OF(keys); k++)
    (void)node_set(arena, &root, keys[k], &nothing); // a loaded `sampler` is a mapping
  const Node *sampler = node_get(root, "sampler");
  return node_with(arena, node_with(arena, root, "sampler", &nothing), "sampler",
                   sampler); // last, wherever it was
}

// The problem file is compared as a tree, so that its comments and layout may change.
const char *problem_difference(Arena *arena, const Problem *stored, const Problem *current) {
  const char *before = "", *after = "";
  if (yaml_write(arena, without_goal(arena, stored->root), false, &before) ||
      yaml_write(arena, without_goal(arena, current->root), false, &after) ||
      strcmp(before, after) != 0)
    return "its problem or settings have changed";
  if (!words_equal(stored->recipe.petsc, current->recipe.petsc))
    return "its PETSc options have changed";
  const Files *old = stored->recipe.files, *new = current->recipe.files;
  for (int k = 1; k < new->count; k++) {
    const File *file = &new->items[k];
    if (k >= old->count || old->items[k].size != file->size ||
        memcmp(old->items[k].bytes, file->bytes, file->size) != 0)
      return arena_format(arena, "its file %s has changed", file->name);
  }
  return NULL;
}
