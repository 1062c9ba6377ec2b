// Imposes Dirichlet conditions strongly, by replacing their nodes' equations with u - g(x, t, u) =
// 0.
#include "solver/fem/constraints.h"

#include "solver/formula/derivative.h"

static DirichletValue dirichlet_value_of(Arena *arena, const Environment *environment,
                                         const Boundary *boundary, int states) {
  const Coefficient *coefficient = &boundary->given;
  const Expression *slopes[MOST_PDE_STATES];
  int count = 0;
  for (int s = 0; s < states; s++)
    if (coefficient->slopes[s]) slopes[count++] = coefficient->slopes[s];
  return (DirichletValue){coefficient, coefficient_eval(arena, environment, coefficient),
                          point_eval_create(arena, environment, slopes, count),
                          point_eval_create(arena, environment, &boundary->time_derivative, 1)};
}

Constraints constraints_find(Arena *arena, const Operator *op, const Environment *environment,
                             const Partition *partition) {
  Constraints all = {.op = op, .partition = partition};
  const Physics *physics = &op->physics;
  DirichletValue **givens = NEW(arena, DirichletValue *, physics->states);
  for (int s = 0; s < physics->states; s++)
    givens[s] = NEW(arena, DirichletValue, physics->equations[s].boundary_count + 1);
  for (int unknown = 0; unknown < partition->patch.node_count * physics->states; unknown++) {
    int s = unknown % physics->states, node = partition->patch.nodes[unknown / physics->states];
    const Boundary *boundary = physics_dirichlet_at(physics, s, node);
    if (!boundary) continue;
    const Equation *equation = &physics->equations[s];
    DirichletValue *given = &givens[s][PetscMax(0, equation->dirichlet_at[node])];
    if (!given->coefficient)
      *given = dirichlet_value_of(arena, environment, boundary, physics->states);
    APPEND(arena, all.items, all.count,
           (Constraint){unknown, coefficient_states(&boundary->given), given,
                        boundary->part ? space_site(physics->space, equation->order, node)
                                       : (Site){.cell = -1},
                        0, 0});
  }
  return all;
}

static bool is_steady_value(const DirichletValue *given) {
  return !(coefficient_reads(given->coefficient) & (READS_STATE | READS_TIME | READS_GLOBAL));
}

static void evaluate(Constraint *constraint, Assembly *assembly, const double *states) {
  const DirichletValue *given = constraint->given;
  constraint->site.t = assembly->t;
  constraint->value = assembly_check(assembly, given->coefficient,
                                     point_eval(given->value, &constraint->site, states), false);
}

void constraints_evaluate(Constraints *all, Assembly *assembly, bool by_solve) {
  for (int k = 0; k < all->count; k++) {
    const DirichletValue *given = all->items[k].given;
    if (is_steady_value(given) &&
        by_solve == !!(coefficient_reads(given->coefficient) & READS_UNKNOWNS))
      evaluate(&all->items[k], assembly, NULL);
  }
}

void constraints_impose(Constraints *all, Assembly *assembly, double *u) {
  int states = all->op->physics.states;
  for (int k = 0; k < all->count; k++) {
    Constraint *constraint = &all->items[k];
    if (constraint->reads_states) continue;
    if (!is_steady_value(constraint->given)) evaluate(constraint, assembly, NULL);
    u[constraint->unknown] = constraint->value;
  }
  for (int k = 0; k < all->count; k++) {
    Constraint *constraint = &all->items[k];
    if (constraint->reads_states)
      evaluate(constraint, assembly, u + (constraint->unknown - constraint->unknown % states));
  }
}

PetscErrorCode constraints_mean_values(const Constraints *all, double *means) {
  int states = all->op->physics.states;
  double counts[MOST_PDE_STATES] = {0};
  for (int k = 0; k < all->count; k++) {
    const Constraint *constraint = &all->items[k];
    if (!is_steady_value(constraint->given) || !constraint->given->coefficient->label ||
        partition_owned_place(all->partition, constraint->unknown) < 0)
      continue;
    means[constraint->unknown % states] += constraint->value;
    counts[constraint->unknown % states] += 1;
  }
  PetscCall(partition_reduce(all->partition, means, states, MPI_SUM));
  PetscCall(partition_reduce(all->partition, counts, states, MPI_SUM));
  for (int s = 0; s < states; s++) means[s] /= fmax(1, counts[s]);
  return 0;
}

static void read_slopes(const Constraint *constraint, const Assembly *assembly) {
  int states = assembly->op->physics.states;
  const double *u = assembly->u + (constraint->unknown - constraint->unknown % states);
  double points[MOST_PDE_STATES];
  for (int s = 0; s < states; s++)
    points[s] = assembly->sizes ? slope_point(u[s], assembly->sizes[s]) : u[s];
  point_eval(constraint->given->slopes, &constraint->site, points);
}

void constraints_set_rows(const Constraints *all, Assembly *assembly, double *matrix) {
  size_t states = all->op->physics.states;
  for (int k = 0; k < all->count; k++) {
    const Constraint *constraint = &all->items[k];
    int state = (int)(constraint->unknown % states), next_slope = 0;
    if (constraint->reads_states) read_slopes(constraint, assembly);
    for (int other = 0; other < (int)states; other++) {
      const Coupling *coupling = operator_coupling(all->op, state, other);
      if (!coupling) continue;
      double *entry =
          &matrix[block_start(assembly->patch, coupling) + constraint->unknown / states];
      *entry = other == state;
      if (constraint->given->coefficient->slopes[other])
        *entry -= point_eval_output(constraint->given->slopes, next_slope++);
    }
  }
}

void constraints_set_rates(const Constraints *all, double t, double *rate) {
  for (int k = 0; k < all->count; k++) {
    const Constraint *constraint = &all->items[k];
    int place = partition_owned_place(all->partition, constraint->unknown);
    Site site = constraint->site;
    site.t = t;
    if (place >= 0 && !constraint->given->coefficient->value->degree)
      rate[place] = point_eval(constraint->given->time_derivative, &site, NULL);
  }
}
