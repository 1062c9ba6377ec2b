#include "solver/mesh/mesh.h"

#include "solver/base/numbers.h"

void mesh_place_nodes(Arena *arena, Mesh *mesh) {
  for (int axis = 0; axis < AXES; axis++) {
    if (axis >= mesh->dimension) mesh->cells[axis] = 1;
    int cells = mesh->cells[axis];
    double low = mesh->low[axis], high = mesh->high[axis];
    double *x = mesh->coordinates[axis] = NEW(arena, double, cells + 1);
    for (int i = 0; i < cells; i++)
      x[i] = axis == 0 && mesh->logarithmic ? low * pow(high / low, (double)i / cells)
                                            : low + (high - low) * i / cells;
    x[cells] = high;
  }
}

void mesh_shape_values(const Mesh *mesh, const int cell[AXES], const double x[AXES],
                       double *values) {
  values[0] = 1;
  for (int axis = 0; axis < mesh->dimension; axis++) {
    const double *ends = mesh->coordinates[axis] + cell[axis];
    double share = (x[axis] - ends[0]) / (ends[1] - ends[0]);
    for (int v = 0; v < 1 << axis; v++) {
      values[v + (1 << axis)] = values[v] * share;
      values[v] *= 1 - share;
    }
  }
}

Box mesh_all_cells(const Mesh *mesh) {
  return (Box){.high = {mesh->cells[0], mesh->cells[1], mesh->cells[2]}};
}

Box mesh_nodes_of(const Mesh *mesh, Box cells) {
  for (int axis = 0; axis < mesh->dimension; axis++) cells.high[axis]++;
  return cells;
}

Site site_at_node(const Mesh *mesh, const int node[AXES]) {
  Site site = {0};
  for (int axis = 0; axis < mesh->dimension; axis++) {
    site.x[axis] = mesh->coordinates[axis][node[axis]];
    site.cell[axis] = PetscMin(node[axis], mesh->cells[axis] - 1);
  }
  return site;
}
