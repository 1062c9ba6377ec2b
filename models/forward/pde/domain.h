// The `domain` section: its mesh, geometry, coordinates and regions.
#pragma once

#include "models/forward/pde/pde_model.h"

// Reads the mesh, and defines the states, the coordinates and the regions.
PetscErrorCode domain_read(PdeModel *model);

// Those of `regions` or, without that key, those of the mesh.
PetscErrorCode domain_list_regions(Context *context, const Node *section, Labels *labels);

// In the geometry's full measure.
double region_size(const Region *region, const Environment *environment);
