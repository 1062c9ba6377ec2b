// A run folder: who may write to it, and which of its files are ours.
#pragma once

#include "models/problem/problem.h"

// Holds the folder for this process until the arena ends. A second writer is refused.
PetscErrorCode folder_lock(Arena *arena, const char *folder);

// Makes the folder and its store, ready to be resumed. An existing run is refused unless `force`.
PetscErrorCode folder_create_run(const char *folder, const Problem *problem, bool force);

// A run that `force` replaces is only set aside, until the new one has proved that it can start.
// The caller of these two holds the lock.
void folder_drop_replaced(const char *folder);
void folder_undo_creation(const char *folder);

// Removes what a killed writer left half written. The caller holds the lock.
void folder_tidy(const char *folder);
