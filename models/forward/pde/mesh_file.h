// A domain given by a Gmsh file.
#pragma once

#include "models/input/context.h"
#include "solver/mesh/mesh.h"

// *coarse_share is the share of its cells that a coarse copy would have.
PetscErrorCode mesh_file_read(Context *context, const Node *domain, int states, bool follows_curves,
                              Mesh *mesh, double *coarse_share);

PetscErrorCode mesh_file_list_regions(Context *context, const Node *domain, Labels *labels);
