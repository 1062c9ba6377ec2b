#include "solver/pde/constraints.h"

#include <math.h>

Constraints constraints_find(Arena *arena, const Operator *op, const Partition *partition) {
  Constraints *all = &(Constraints){.op = op, .partition = partition};
  const Physics *physics = &all->op->physics;
  int node[AXES], unknown = 0;
  FOR_BOX(node, all->partition->patch.nodes) {
    for (int s = 0; s < physics->states; s++, unknown++) {
      const Boundary *boundary = physics_value_at(physics, s, node);
      if (boundary)
        APPEND(arena, all->items, all->count,
               (Constraint){unknown, &boundary->given, site_at_node(physics->mesh, node), 0});
    }
  }
  return *all;
}

static bool is_steady_value(const Coefficient *given) {
  return !given->states && !(given->varies & VARIES_IN_TIME);
}

void constraints_evaluate(Constraints *all, Assembly *assembly, bool by_solve) {
  for (int k = 0; k < all->count; k++) {
    Constraint *constraint = &all->items[k];
    if (is_steady_value(constraint->given) &&
        by_solve == !!(constraint->given->varies & VARIES_BY_SOLVE))
      constraint->value = assembly_value(assembly, constraint->given, &constraint->site);
  }
}

void constraints_impose(Constraints *all, Assembly *assembly, double *u) {
  int states = all->op->physics.states;
  for (int k = 0; k < all->count; k++) {
    Constraint *constraint = &all->items[k];
    constraint->site.t = assembly->t;
    constraint->site.states = u + (constraint->unknown - constraint->unknown % states);
    if (constraint->given->states) continue;
    if (!is_steady_value(constraint->given))
      constraint->value = assembly_value(assembly, constraint->given, &constraint->site);
    u[constraint->unknown] = constraint->value;
  }
  for (int k = 0; k < all->count; k++) {
    Constraint *constraint = &all->items[k];
    if (constraint->given->states)
      constraint->value = assembly_value(assembly, constraint->given, &constraint->site);
  }
}

PetscErrorCode constraints_mean_values(const Constraints *all, double *means) {
  int states = all->op->physics.states;
  double counts[MOST_PDE_STATES] = {0};
  for (int k = 0; k < all->count; k++) {
    const Constraint *constraint = &all->items[k];
    if (!is_steady_value(constraint->given) || all->partition->owned_place[constraint->unknown] < 0)
      continue;
    means[constraint->unknown % states] += constraint->value;
    counts[constraint->unknown % states] += 1;
  }
  PetscCall(partition_reduce(all->partition, means, states, MPI_SUM));
  PetscCall(partition_reduce(all->partition, counts, states, MPI_SUM));
  for (int s = 0; s < states; s++) means[s] /= fmax(1, counts[s]);
  return 0;
}

void constraints_set_rows(const Constraints *all, Assembly *assembly, double *matrix) {
  size_t states = all->op->physics.states, nodes = all->partition->patch.node_count;
  for (int k = 0; k < all->count; k++) {
    const Constraint *constraint = &all->items[k];
    int state = (int)(constraint->unknown % states);
    for (int other = 0; other < (int)states; other++) {
      int diagonal = operator_diagonal(all->op, state, other, SAME_NODE);
      if (diagonal < 0) continue;
      double *entry = &matrix[diagonal * nodes + constraint->unknown / states];
      *entry = other == state;
      if (depends_on_state(constraint->given, other))
        *entry -= assembly_slope(assembly, constraint->given, &constraint->site, other,
                                 constraint->value);
    }
  }
}
