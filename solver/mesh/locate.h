// Finds the cell that holds a place.
#pragma once

#include "solver/mesh/mesh.h"

// For a mesh that is no box.
const Locator *locator_create(Arena *arena, const Mesh *mesh);

// Sets a site's cell and local coordinates from its position, and returns 0. A place just outside
// is moved onto the nearest cell, and its distance is returned as a share of what is allowed. Above
// 1, the site is not to be used.
//
// A box allows only for rounding. Other meshes allow for the straight faces of the file's cells,
// which cut off up to an eighth of their length from a curved boundary.
double mesh_locate(const Mesh *mesh, Site *site);
