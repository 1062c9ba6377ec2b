// The `tables` section, which may be NULL.
#pragma once

#include "models/input/context.h"

PetscErrorCode tables_read(Context *context, const Node *section);
