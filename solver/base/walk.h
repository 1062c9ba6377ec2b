// The callback of a traversal of numbered items, such as the blocks of a field.
#pragma once

#include "solver/base/error.h"
#include "solver/base/stream.h"

typedef PetscErrorCode (*Visitor)(void *context, int number);
