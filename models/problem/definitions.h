// The `clock` and `constants` sections, either of which may be NULL.
#pragma once

#include "models/input/context.h"

PetscErrorCode clock_section_read(Context *context, const Node *section);

// Constants may use tables, whose `convert` may use constants. So they are read twice: early, those
// that can be; and after the tables, the rest.
PetscErrorCode constants_read(Context *context, const Node *section, const Node *experiments,
                              bool is_early);
