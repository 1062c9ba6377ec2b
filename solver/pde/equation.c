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
