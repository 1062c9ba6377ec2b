// The names by which a problem file calls the mesh's regions and boundaries.
#pragma once

#include "models/input/yaml/node.h"
#include "solver/mesh/mesh.h"

// A part's name, or else its number.
const char *part_label(Arena *arena, const Part *part);

// The same, as a formula spells it.
const char *part_spelling(Arena *arena, const Part *part);

// NULL if no boundary has this name or number.
const Part *boundary_find(const Mesh *mesh, const char *name);

// Leaves *found NULL for `all`. A name that is wrong gets the list of the right ones.
PetscErrorCode boundary_named(const Mesh *mesh, const Node *name, const Part **found);
