// Receives each draw that a chain keeps.
#pragma once

#include "solver/sampling/target/target.h"

// The point is the target's attached one, and its f is current.
typedef struct {
  PetscErrorCode (*keep)(void *context, const Point *point);
  void *context;
} Recorder;
