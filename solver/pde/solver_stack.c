// Chooses a system's linear and nonlinear solvers, and tries its first guesses in turn.
#include "solver/pde/solver_stack.h"

#include "solver/base/numbers.h"
#include "solver/fem/interpolation.h"
#include "solver/mesh/quadrature_rule.h"
#include "solver/pde/multigrid.h"

// A band this narrow is factored faster than any sparse matrix. In 3-D, the factors of so many
// unknowns take several gigabytes, which a solve that merely fails must not claim. Cholesky's take
// half as much.
enum { WIDEST_BAND = 24, MOST_TO_FALL_BACK_IN_3D = 200000 };

static PetscErrorCode use_multigrid(const void *system, KSP ksp) {
  return multigrid_configure(system, ksp);
}

static SparseSetup choose_sparse(const System *system) {
  const Operator *op = system->op;
  const Mesh *mesh = op->physics.mesh;
  bool is_large = multigrid_has_large_factors(system), iterates = multigrid_pays(op, is_large);
  bool has_cholesky = iterates && multigrid_is_symmetric(op);
  double unknowns = (double)op->physics.space->node_count * op->physics.states;
  return (SparseSetup){.symmetric = op->symmetric,
                       .may_be_indefinite = op->may_be_indefinite,
                       .has_large_factors = is_large,
                       .make_iterative = iterates ? use_multigrid : NULL,
                       .context = system,
                       .falls_back_on_cholesky = has_cholesky,
                       .is_too_large_to_factor =
                           iterates && mesh->dimension == AXES &&
                           unknowns > MOST_TO_FALL_BACK_IN_3D * (1 + has_cholesky)};
}

static PetscErrorCode create_linear(Arena *arena, SolverStack *stack) {
  SCOPED_ARENA(scratch);
  const Operator *op = stack->system->op;
  MPI_Comm comm = stack->system->partition->comm;
  Pattern pattern = system_pattern(scratch, stack->system);
  bool is_line = op->physics.mesh->dimension == 1 && mesh_is_lattice(op->physics.mesh);
  if (comm == MPI_COMM_SELF &&
      ((op->transient && is_line) ||
       (op->may_be_indefinite && pattern_half_width(&pattern) <= WIDEST_BAND))) {
    stack->linear = band_solver_create(arena, &pattern);
    return 0;
  }
  SparseSolver *sparse = NULL;
  PetscCall(sparse_solver_create(arena, comm, &pattern, choose_sparse(stack->system), &sparse));
  stack->linear = &sparse->base;
  stack->tolerance = sparse_solver_tolerance(sparse);
  return 0;
}

static PetscErrorCode impose(void *system, double t, double *y, bool *ok) {
  return system_impose(system, t, y, ok);
}

// The lumped states that the user wrote come first, and have their imaginary parts as the others
// do.
static const int *pair_parts(Arena *arena, const Measures *measures) {
  const Physics *physics = &measures->system->op->physics;
  int *others = NEW(arena, int, physics->states + measures->lumped_count), written = 0;
  for (int s = 0; s < physics->states; s++) others[s] = physics_other_part(physics, s);
  for (int k = 0; k < measures->lumped_count; k++)
    written += !physics->globals.items[measures->lumped[k]].is_pressure;
  for (int k = 0; k < measures->lumped_count; k++)
    others[physics->states + k] = physics->states + (k < written ? (k + written / 2) % written : k);
  return others;
}

static void describe_kinds(Arena *arena, const Measures *measures, Dae *dae) {
  const Physics *physics = &measures->system->op->physics;
  int kinds = physics->states + measures->lumped_count, *components = NEW(arena, int, kinds);
  bool *has_inertia = NEW(arena, bool, kinds), *is_multiplier = NEW(arena, bool, kinds);
  for (int s = 0; s < physics->states; s++) {
    const Equation *equation = &physics->equations[s];
    has_inertia[s] = equation->inertia.value;
    is_multiplier[s] = equation->is_pressure;
    if (equation->components) components[equation->first_component] = equation->components;
    if (equation->components) dae->components = components;
    if (equation->is_pressure)
      dae->is_multiplier = is_multiplier, dae->mobilities = measures->system->mobilities;
  }
  for (int k = 0; k < measures->lumped_count; k++)
    is_multiplier[physics->states + k] = physics->globals.items[measures->lumped[k]].is_pressure;
  if (physics->is_harmonic) dae->other_parts = pair_parts(arena, measures);
  if (!measures->system->op->has_inertia) return;
  dae->has_inertia = has_inertia;
  dae->initial_rates = system_initial_rates;
}

PetscErrorCode stack_create(Arena *arena, MPI_Comm comm, const Operator *op,
                            const Environment *environment, const SolverStack *shared_from,
                            SolverStack **created) {
  SolverStack *stack = *created = NEW(arena, SolverStack, 1);
  bool shares_transport =
      shared_from && !op->transient && shared_from->system->op->physics.mesh == op->physics.mesh;
  PetscCall(system_create(arena, comm, op, environment,
                          shares_transport ? shared_from->system : NULL, &stack->system));
  Dae own = {.comm = comm,
             .size = stack->system->partition->owned_count,
             .states = op->physics.states,
             .first_node = stack->system->partition->first_node,
             .context = stack->system,
             .residual = system_residual,
             .jacobian = system_jacobian,
             .space = op->physics.space,
             .restart = op->has_consistent_storage ? NULL : system_restart,
             .impose = impose,
             .has_constant_jacobian = operator_is_constant(op),
             .content = op->has_content ? system_content : NULL};
  for (int s = 0; s < op->physics.states; s++)
    own.content_reads_time |=
        (coefficient_reads(&op->physics.equations[s].content) & READS_TIME) != 0;
  if (shared_from) stack->linear = shared_from->linear, stack->tolerance = shared_from->tolerance;
  if (!shared_from) PetscCall(create_linear(arena, stack));
  own.linear = stack->linear;
  stack->measures = measures_create(arena, stack->system);
  describe_kinds(arena, stack->measures, &own);
  stack->dae = lumped_join(arena, stack->measures, own);
  if (op->transient) return 0;
  if (op->linear && !stack->dae.lumped)
    stack->steady_linear =
        steady_linear_create(arena, stack->system, stack->linear, stack->tolerance == 0);
  else
    stack->newton = newton_create(arena, &stack->dae);
  return 0;
}

// The other guess starts a lumped state without one at 1.
static PetscErrorCode guess(const SolverStack *stack, double t, bool is_other, double *y,
                            bool *ok) {
  SCOPED_ARENA(scratch);
  System *system = stack->system;
  for (int k = 0; k < stack->dae.lumped; k++) {
    int index = stack->measures->lumped[k];
    const Global *global = &system->op->physics.globals.items[index];
    double value =
        global->initial
            ? point_eval(point_eval_create(scratch, system->environment, &global->initial, 1),
                         &(Site){.t = t}, NULL)
            : is_other;
    y[system->partition->owned_count + k] = system->environment->globals[index] = value;
  }
  PetscCall(system_initial(system, t, is_other, y, ok));
  // Where the stepper restarts by an implicit step, that step must see the Dirichlet values jump.
  return system->op->transient && !stack->dae.restart ? 0 : system_impose(system, t, y, ok);
}

PetscErrorCode stack_begin(const SolverStack *stack, double t, double *y, bool *ok) {
  PetscCall(system_prepare(stack->system, ok));
  measures_read_unknowns(stack->measures);
  return *ok ? guess(stack, t, false, y, ok) : 0;
}

static bool has_two_guesses(const SolverStack *stack) {
  const Physics *physics = &stack->system->op->physics;
  bool is_linear = stack->system->op->linear, is_open = false;
  for (int s = 0; s < physics->states; s++)
    is_open = is_open || !physics->equations[s].initial.value;
  for (int k = 0; k < stack->dae.lumped; k++) {
    const Global *global = &physics->globals.items[stack->measures->lumped[k]];
    is_linear = is_linear && global->formula.value->degree < NONLINEAR;
    is_open = is_open || !global->initial;
  }
  return is_open && !is_linear;
}

static PetscErrorCode improve(const SolverStack *stack, EulerStep at_rest, double *y,
                              const char **failure) {
  bool ok = true;
  PetscCall(stack->newton ? newton_solve(stack->newton, at_rest, y, &ok)
                          : steady_linear_solve(stack->steady_linear, at_rest.t, y, &ok));
  if (ok) return 0;
  *failure =
      stack->dae.lumped
          ? "the steady equations with their lumped states or means are singular, or Newton's "
            "method did not converge (a closer first guess may help)"
      : stack->newton ? "Newton's method did not converge (a closer `initial` may help)"
                      : "the linear system is singular, or its solver did not converge";
  return 0;
}

static PetscErrorCode try_again(const SolverStack *stack, EulerStep at_rest, bool from_boundary,
                                double *y, const char **failure) {
  bool ok = true;
  PetscCall(guess(stack, at_rest.t, from_boundary, y, &ok));
  if (!ok) return 0;
  *failure = NULL;
  return improve(stack, at_rest, y, failure);
}

// From 0 a diffusion such as u, or a logarithm, gives Newton's method nothing to go on, so the mean
// Dirichlet value is tried next. Damped steps stall at a jump of a coefficient and where the
// Jacobian is singular, which whole steps can cross.
PetscErrorCode stack_solve_steady(const SolverStack *stack, double t, double *y,
                                  const char **failure) {
  PetscCall(improve(stack, (EulerStep){.t = t}, y, failure));
  if (*failure && has_two_guesses(stack))
    PetscCall(try_again(stack, (EulerStep){.t = t}, true, y, failure));
  if (*failure && !stack->system->op->linear)
    PetscCall(try_again(stack, (EulerStep){.t = t, .persists = true}, false, y, failure));
  return 0;
}

PetscErrorCode stack_has_second_solution(const SolverStack *stack, double t, const double *y,
                                         bool *has_second) {
  SCOPED_ARENA(scratch);
  const Dae *dae = &stack->dae;
  const char *failure = "not tried";
  double *other = NEW(scratch, double, dae->size), *sizes = NEW(scratch, double, dae_kinds(dae)),
         *gaps = NEW(scratch, double, dae_kinds(dae));
  *has_second = false;
  if (!has_two_guesses(stack)) return 0;
  // The checks that follow read the globals of the true solve.
  int count = stack->system->op->physics.globals.count;
  double *globals = stack->system->environment->globals,
         *kept = COPY(scratch, double, globals, count);
  PetscCall(try_again(stack, (EulerStep){.t = t}, true, other, &failure));
  copy_doubles(globals, kept, count);
  if (failure) return 0;
  dae_raise_sizes(dae, y, sizes);
  add_scaled(other, -1, y, dae->size);
  dae_raise_sizes(dae, other, gaps);
  dae_balance_sizes(dae, sizes);
  for (int k = 0; k < dae_kinds(dae); k++)
    *has_second = *has_second || gaps[k] > (sizes[k] > 0 ? 1e-3 * sizes[k] : 1e-4);
  return 0;
}

// Sets the largest value at the centre of a cell, and minus the least.
static PetscErrorCode find_extremes(const System *system, const Coefficient *coefficient, double t,
                                    double extremes[2]) {
  SCOPED_ARENA(scratch);
  const Patch *patch = &system->partition->patch;
  PointEval eval = coefficient_eval(scratch, system->environment, coefficient);
  extremes[0] = extremes[1] = 0;
  for (int c = 0; c < patch->cell_count; c++) {
    double inputs[MOST_PDE_STATES];
    Site centre =
        interpolate_at_centre(&system->op->physics, patch_cell(patch, c), system->u, inputs);
    centre.t = t;
    double value = point_eval(eval, &centre, inputs);
    extremes[0] = fmax(extremes[0], value);
    extremes[1] = fmax(extremes[1], -value);
  }
  return partition_reduce(system->partition, extremes, 2, MPI_MAX);
}

PetscErrorCode stack_find_negative_diffusion(const SolverStack *stack, Instant at,
                                             const char **label) {
  const double undershoot = 1e-2; // of the largest value, which a front may leave behind
  const System *system = stack->system;
  measures_begin(stack->measures, at);
  PetscCall(partition_spread(system->partition, at.y, system->u));
  for (int k = 0; k < system->op->term_count; k++) {
    const Term *term = &system->op->terms[k];
    double extremes[2];
    if (term->role != ROLE_DIFFUSION || !term->coefficient->value->degree) continue;
    PetscCall(find_extremes(system, term->coefficient, at.t, extremes));
    if (extremes[1] > undershoot * extremes[0]) *label = term->coefficient->label;
  }
  return 0;
}

// Sets a fluid's velocity to 0 wherever it is not given. Returns the largest that is.
static double keep_boundary_flow(const System *system, const Equation *pressure, double *y) {
  const Partition *partition = system->partition;
  double speed = 0;
  for (int node = 0; node < partition->owned_count / partition->states; node++)
    for (int s = pressure->first_component; s < pressure->first_component + pressure->components;
         s++) {
      double *value = &y[node * partition->states + s];
      if (!physics_dirichlet_at(&system->op->physics, s, partition->first_node + node)) *value = 0;
      speed = fmax(speed, fabs(*value));
    }
  return speed;
}

// The sum of a state's balances at all nodes, and of their sizes, with that state at 0.
static PetscErrorCode sum_sources(const SolverStack *stack, Instant at, int state, double sums[2]) {
  SCOPED_ARENA(scratch);
  const System *system = stack->system;
  const Partition *partition = system->partition;
  double *y = COPY(scratch, double, at.y, stack->dae.size);
  bool ok = true;
  const Equation *equation = &system->op->physics.equations[state];
  double speed = equation->is_pressure ? keep_boundary_flow(system, equation, y) : 0;
  for (int i = state; i < partition->owned_count; i += partition->states) y[i] = 0;
  at.y = y;
  at.is_raw = true;
  measures_begin(stack->measures, at);
  PetscCall(measures_residual(stack->measures, stack->measures->room, &ok));
  for (int i = state; i < partition->owned_count; i += partition->states) {
    sums[0] += system->latest.residual[partition->first_owned + i];
    sums[1] += fabs(system->latest.residual[partition->first_owned + i]);
  }
  // A flow along the walls leaves only rounding in both.
  const Mesh *mesh = partition->patch.mesh;
  if (speed > 0) sums[1] += 1e-3 * speed * part_size(mesh, &mesh->exterior) / mesh_full_turn(mesh);
  return partition_reduce(partition, sums, 2, MPI_SUM);
}

PetscErrorCode stack_imbalance(const SolverStack *stack, Instant at, double *share, int *state) {
  const Physics *physics = &stack->system->op->physics;
  for (int s = 0; s < physics->states; s++) FOR_BOUNDARIES(boundary, &physics->equations[s]) {
      double sums[2] = {0};
      if (boundary->is_pin) PetscCall(sum_sources(stack, at, s, sums));
      if (fabs(sums[0]) > *share * sums[1]) *share = fabs(sums[0]) / sums[1], *state = s;
    }
  return 0;
}
