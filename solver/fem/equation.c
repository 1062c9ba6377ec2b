// Marks the nodes at which an equation has a Dirichlet condition.
#include "solver/fem/equation.h"

void equation_mark_dirichlet(Arena *arena, const Mesh *mesh, Equation *equation) {
  equation->dirichlet_at = NEW(arena, short, mesh->node_count);
  for (int k = equation->boundary_count - 1; k >= 0; k--) {
    const Boundary *boundary = &equation->boundaries[k];
    for (int n = 0; boundary->kind == BOUNDARY_DIRICHLET && n < boundary->part->node_count; n++)
      equation->dirichlet_at[boundary->part->nodes[n]] = (short)(k + 1);
  }
}
