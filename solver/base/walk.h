// A walk visits numbered things, in an order that a stream may choose.
#pragma once

#include "solver/base/error.h"
#include "solver/base/stream.h"

typedef PetscErrorCode (*Visitor)(void *context, int number);
