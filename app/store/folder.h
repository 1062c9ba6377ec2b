// A run folder: its creation, its replacement under --force, and which of its files are ours.
#pragma once

#include "models/problem/problem.h"

// Makes the folder and its store, ready to be resumed. An existing run is refused unless `force`.
PetscErrorCode folder_create_run(const char *folder, const Problem *problem, bool force);

// A run that `force` replaces is only set aside, until the new one has proved that it can start.
// The caller of these two holds the lock.
void folder_drop_replaced(const char *folder);
void folder_undo_creation(const char *folder);

// Removes what a killed writer left half written. The caller holds the lock.
void folder_tidy(const char *folder);
