// The coordinates of a place where a model is read. `forward` may be NULL, which has none.
#pragma once

#include "models/forward/forward.h"

// In a harmonic model the last is the frequency.
enum { TIME_COORDINATE = AXES, COORDINATES };

const char *place_coordinate_name(const Forward *forward, int coordinate);

bool place_has_coordinate(const Forward *forward, int coordinate);

// Says whether a key is one of the model's coordinates. Refuses one that a PDE lacks, since the
// user then has another model in mind.
PetscErrorCode place_check_name(const Forward *forward, const Node *key, bool *is_coordinate);

// Makes a site of the coordinates, and finds its cell if it is `in_space`. The error for a place
// outside the model has no file and line; the caller adds them, for the coordinate *at_fault.
PetscErrorCode place_locate(const Forward *forward, const double coordinates[COORDINATES],
                            bool in_space, Site *site, int *at_fault);
