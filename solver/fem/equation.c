// Marks the nodes at which an equation has a Dirichlet condition.
#include "solver/fem/equation.h"

void equation_mark_dirichlet(Arena *arena, const Physics *physics, Equation *equation) {
  SCOPED_ARENA(scratch);
  const Space *space = physics->space;
  equation->dirichlet_at = NEW(arena, short, space->node_count);
  equation->unused =
      (Boundary){.kind = BOUNDARY_DIRICHLET,
                 .given = {.value = expression_number(physics->graph, 0),
                           .slopes = NEW(arena, const Expression *, physics->states)}};
  for (int node = 0; equation->order < space->order && node < space->node_count; node++)
    if (!space_uses(space, equation->order, node)) equation->dirichlet_at[node] = UNUSED_NODE;
  for (int k = equation->boundary_count - 1; k >= 0; k--) {
    if (equation->boundaries[k].kind != BOUNDARY_DIRICHLET) continue;
    int count = 0;
    const int *nodes =
        space_part_nodes(scratch, space, equation->order, equation->boundaries[k].part, &count);
    for (int n = 0; n < count; n++) equation->dirichlet_at[nodes[n]] = (short)(k + 1);
  }
}
