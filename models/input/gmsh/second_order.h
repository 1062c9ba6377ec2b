// The order in which Gmsh lists an element's nodes, up to order 2.
#pragma once

#include "solver/mesh/cell_map.h"
#include "solver/mesh/raw_mesh.h"

// Gmsh goes round a quadrilateral, where our vertices count in binary.
static inline int gmsh_vertex(CellShape shape, int node) {
  return shape_is_simplex(shape) ? node : node ^ vertex_bit(node, 1);
}

static inline bool gmsh_is_second_order(int type) {
  return (type >= 8 && type <= 12) || type == 16 || type == 17;
}

// Curves an element through its points, which are in Gmsh's order. It has its corners already.
void gmsh_curve(Arena *arena, const RawMesh *raw, Element *element, const int *points, int count);
