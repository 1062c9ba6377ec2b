#include "solver/pde/patch.h"

Patch patch_create(const Mesh *mesh, Box cells) {
  Patch patch = {.cells = cells, .nodes = mesh_nodes_of(mesh, cells)};
  patch.node_count = box_size(patch.nodes);
  for (int a = 0; a < mesh_vertices(mesh); a++) {
    int node[AXES];
    for (int axis = 0; axis < AXES; axis++) node[axis] = cells.low[axis] + vertex_bit(a, axis);
    patch.vertex_offset[a] = box_place(patch.nodes, node);
    for (int b = 0; b < mesh_vertices(mesh); b++)
      for (int axis = AXES - 1; axis >= 0; axis--)
        patch.neighbour[a][b] =
            3 * patch.neighbour[a][b] + 1 + vertex_bit(b, axis) - vertex_bit(a, axis);
  }
  return patch;
}
