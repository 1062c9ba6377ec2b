// The `constants` and `tables` sections, either of which may be NULL.
#pragma once

#include "models/input/context.h"

PetscErrorCode constants_read(Context *context, const Node *section);
PetscErrorCode tables_read(Context *context, const Node *section);
