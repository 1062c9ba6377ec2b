// A domain given by its axes.
#pragma once

#include "models/input/context.h"
#include "solver/mesh/mesh.h"

// *coarse_share is the share of its cells that a coarse copy would have.
PetscErrorCode box_read(Context *context, const Node *domain, int states, Mesh *mesh,
                        double *coarse_share);
