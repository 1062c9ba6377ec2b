// Applies a PDE's events. A new value is averaged around each node, as an initial one is.
#pragma once

#include "solver/pde/measures.h"

typedef struct EventReset EventReset;

EventReset *event_reset_create(Arena *arena, Measures *measures, const Event *event);

// `y` may be the instant's own.
PetscErrorCode event_reset_apply(const EventReset *reset, Instant at, double *y, bool *ok);
