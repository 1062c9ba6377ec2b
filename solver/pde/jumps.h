// Applies a PDE's events. A new value is averaged around each node, as an initial one is.
#pragma once

#include "solver/pde/measures.h"

typedef struct Jump Jump;

Jump *jump_create(Arena *arena, Measures *measures, const Event *event);

// `y` may be the instant's own.
PetscErrorCode jump_apply(const Jump *jump, Instant at, double *y, bool *ok);
