// The `sampler` section of a problem file.
#pragma once

#include "models/unknowns/parameters.h"
#include "solver/sampling/kernels/settings.h"

// Reads the `sampler` section, which may be NULL, over the defaults.
PetscErrorCode sampler_section_read(Context *context, const Node *section,
                                    SamplerSettings *settings);
