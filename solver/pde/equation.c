#include "solver/pde/equation.h"

const Boundary *physics_value_at(const Physics *physics, int state, const int node[AXES]) {
  const Mesh *mesh = physics->mesh;
  for (int side = 0; side < 2 * mesh->dimension; side++) {
    const Boundary *boundary = &physics->equations[state].boundary[side];
    if (boundary->kind == BOUNDARY_VALUE && node[side / 2] == side % 2 * mesh->cells[side / 2])
      return boundary;
  }
  return NULL;
}

Site site_at_node(const Mesh *mesh, const int node[AXES]) {
  Site site = {0};
  for (int axis = 0; axis < mesh->dimension; axis++) {
    site.x[axis] = mesh->coordinates[axis][node[axis]];
    site.cell[axis] = PetscMin(node[axis], mesh->cells[axis] - 1);
  }
  return site;
}
