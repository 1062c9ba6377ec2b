// A run's recipe in the store: the problem's files and settings, enough to read it again.
#pragma once

#include "app/store/store.h"
#include "models/problem/problem.h"
#include "solver/base/archive.h"

PetscErrorCode recipe_save(Store *store, const Recipe *recipe);

// Stores settings that differ only in the goal or caps, and marks the run as unfinished. The caller
// holds the folder.
PetscErrorCode recipe_change_goal(Store *store, const Recipe *recipe);

// The result holds all its files in memory, and reads nothing from the disk.
PetscErrorCode recipe_restore(Arena *arena, Store *store, Recipe *recipe);

// For sending to other ranks. Restoring allocates in the arena, and holds the files in memory.
void recipe_archive(Arena *arena, Recipe *recipe, Archive *archive);
