#include "solver/pde/constraints.h"

#include <math.h>

void constraints_find(Arena *arena, System *system) {
  const Physics *physics = &system->op->physics;
  int node[AXES], unknown = 0;
  FOR_BOX(node, system->partition->patch.nodes) {
    for (int s = 0; s < physics->states; s++, unknown++) {
      const Boundary *boundary = physics_value_at(physics, s, node);
      if (boundary)
        APPEND(arena, system->constraints, system->constraint_count,
               (Constraint){unknown, &boundary->given, site_at_node(physics->mesh, node), 0});
    }
  }
}

static bool is_steady_value(const Coefficient *given) {
  return !given->states && !(given->varies & VARIES_IN_TIME);
}

void constraints_evaluate(System *system, Assembly *assembly, bool by_solve) {
  for (int k = 0; k < system->constraint_count; k++) {
    Constraint *constraint = &system->constraints[k];
    if (is_steady_value(constraint->given) &&
        by_solve == !!(constraint->given->varies & VARIES_BY_SOLVE))
      constraint->value = assembly_value(assembly, constraint->given, &constraint->site);
  }
}

void constraints_impose(System *system, Assembly *assembly) {
  int states = system->op->physics.states;
  for (int k = 0; k < system->constraint_count; k++) {
    Constraint *constraint = &system->constraints[k];
    constraint->site.t = assembly->t;
    constraint->site.states = system->u + (constraint->unknown - constraint->unknown % states);
    if (constraint->given->states) continue;
    if (!is_steady_value(constraint->given))
      constraint->value = assembly_value(assembly, constraint->given, &constraint->site);
    system->u[constraint->unknown] = constraint->value;
  }
  for (int k = 0; k < system->constraint_count; k++) {
    Constraint *constraint = &system->constraints[k];
    if (constraint->given->states)
      constraint->value = assembly_value(assembly, constraint->given, &constraint->site);
  }
}

PetscErrorCode constraints_mean_values(const System *system, double *means) {
  int states = system->op->physics.states;
  double counts[MOST_PDE_STATES] = {0};
  for (int k = 0; k < system->constraint_count; k++) {
    const Constraint *constraint = &system->constraints[k];
    if (!is_steady_value(constraint->given) ||
        system->partition->owned_place[constraint->unknown] < 0)
      continue;
    means[constraint->unknown % states] += constraint->value;
    counts[constraint->unknown % states] += 1;
  }
  PetscCall(partition_reduce(system->partition, means, states, MPI_SUM));
  PetscCall(partition_reduce(system->partition, counts, states, MPI_SUM));
  for (int s = 0; s < states; s++) means[s] /= fmax(1, counts[s]);
  return 0;
}

void constraints_set_rows(const System *system, Assembly *assembly, double *matrix) {
  size_t states = system->op->physics.states, nodes = system->partition->patch.node_count;
  for (int k = 0; k < system->constraint_count; k++) {
    const Constraint *constraint = &system->constraints[k];
    int state = (int)(constraint->unknown % states);
    for (int other = 0; other < (int)states; other++) {
      int diagonal = operator_diagonal(system->op, state, other, SAME_NODE);
      if (diagonal < 0) continue;
      double *entry = &matrix[diagonal * nodes + constraint->unknown / states];
      *entry = other == state;
      if (depends_on_state(constraint->given, other))
        *entry -= assembly_slope(assembly, constraint->given, &constraint->site, other,
                                 constraint->value);
    }
  }
}
