// A domain given by its axes.
#pragma once

#include "models/forward/forward.h"

// *coarse_share is the share of its cells that a coarse copy would have.
PetscErrorCode box_read(Context *context, const Node *domain, int states, Mesh *mesh,
                        double *coarse_share);

// Once the model has its mesh: gives it a moving box, if some edge uses parameters.
PetscErrorCode box_follow_parameters(Forward *forward);
