// Lets one process at a time write to a folder, also on a file system that has no locks.
#pragma once

#include "solver/base/arena.h"

// Holds the folder until the arena ends. Another writer is an input error, which names it: at once
// from the first call, and from the second after a wait of a few seconds for it to end.
PetscErrorCode writer_lock_try(Arena *arena, const char *folder);
PetscErrorCode writer_lock_take(Arena *arena, const char *folder);

// Whether this process holds the folder.
bool writer_lock_is_held(const char *folder);
