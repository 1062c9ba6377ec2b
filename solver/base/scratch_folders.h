// Where temporary files go, and how they are removed.
#pragma once

#include "solver/base/arena.h"

// TMPDIR, or else /tmp.
const char *temporary_folder(void);

// A folder and all in it, following no link.
void remove_tree(const char *path);

// The same, when the arena ends. The path must last until then.
void remove_tree_with_arena(Arena *arena, char *path);
