// A problem's files and settings, into and out of the store.
#pragma once

#include "app/store/store.h"
#include "models/problem/problem.h"
#include "solver/base/archive.h"

PetscErrorCode recipe_save(Store *store, const Recipe *recipe);

// Stores settings that differ only in the goal or caps, and marks the run as unfinished. The caller
// holds the folder.
PetscErrorCode recipe_change_goal(Store *store, const Recipe *recipe);

// The result is sealed: it reads nothing from the disk.
PetscErrorCode recipe_restore(Arena *arena, Store *store, Recipe *recipe);

// For sending to other ranks. Restoring allocates in the arena, and seals.
void recipe_archive(Arena *arena, Recipe *recipe, Archive *archive);
