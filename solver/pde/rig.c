#include "solver/pde/rig.h"

#include "solver/base/numbers.h"
#include "solver/pde/multigrid.h"

static PetscErrorCode configure_sparse(const Rig *rig) {
  if (multigrid_pays(rig->system)) PetscCall(multigrid_configure(rig->system, rig->sparse->ksp));
  PetscCall(KSPSetFromOptions(rig->sparse->ksp));
  // If GAMG was chosen, each matrix gets its own hierarchy, so no solve depends on an earlier one.
  PC pc = NULL;
  PetscCall(KSPGetPC(rig->sparse->ksp, &pc));
  return PCGAMGSetReuseInterpolation(pc, PETSC_FALSE);
}

static PetscErrorCode create_linear(Arena *arena, Rig *rig, LinearSolver **linear) {
  SCOPED_ARENA(scratch);
  const Operator *op = rig->system->op;
  MPI_Comm comm = rig->system->partition->comm;
  Pattern pattern = system_pattern(scratch, rig->system);
  if (op->transient && op->physics.mesh->dimension == 1 && mesh_is_lattice(op->physics.mesh) &&
      comm == MPI_COMM_SELF) {
    *linear = band_solver_create(arena, &pattern);
    return 0;
  }
  PetscCall(sparse_solver_create(arena, comm, &pattern, op->symmetric, &rig->sparse));
  *linear = &rig->sparse->base;
  return configure_sparse(rig);
}

PetscErrorCode rig_create(Arena *arena, MPI_Comm comm, const Operator *op,
                          const Environment *environment, const Rig *elder, Rig **created) {
  Rig *rig = *created = NEW(arena, Rig, 1);
  PetscCall(
      system_create(arena, comm, op, environment, elder ? elder->system : NULL, &rig->system));
  Dae own = {.comm = comm,
             .size = rig->system->partition->owned_count,
             .states = op->physics.states,
             .first_node = rig->system->partition->first_node,
             .context = rig->system,
             .residual = system_residual,
             .jacobian = system_jacobian,
             .restart = system_restart,
             .content = op->has_content ? system_content : NULL};
  for (int s = 0; s < op->physics.states; s++)
    own.content_reads_time |=
        (coefficient_reads(&op->physics.equations[s].content) & READS_TIME) != 0;
  rig->sparse = elder ? elder->sparse : NULL;
  if (rig->sparse) own.linear = &rig->sparse->base;
  if (!rig->sparse) PetscCall(create_linear(arena, rig, &own.linear));
  rig->measures = measures_create(arena, rig->system);
  rig->dae = lumped_join(arena, rig->measures, own);
  if (op->transient) return 0;
  rig->newton = rig->dae.lumped ? newton_create(arena, &rig->dae) : NULL;
  return rig->newton ? 0 : steady_create(arena, rig->system, rig->sparse, &rig->steady);
}

PetscErrorCode rig_forget_failure(const Rig *rig) {
  PC pc = NULL;
  PetscBool plain = PETSC_TRUE;
  if (rig->sparse) PetscCall(KSPGetPC(rig->sparse->ksp, &pc));
  if (pc) PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &plain, PCLU, PCCHOLESKY, ""));
  if (plain) return 0;
  PetscCall(sparse_solver_renew(rig->sparse));
  return configure_sparse(rig);
}

// The other guess starts a lumped state without one at 1.
static PetscErrorCode guess(const Rig *rig, double t, bool is_other, double *y, bool *ok) {
  SCOPED_ARENA(scratch);
  System *system = rig->system;
  for (int k = 0; k < rig->dae.lumped; k++) {
    int index = rig->measures->lumped[k];
    const Global *global = &system->op->physics.globals.items[index];
    double value = global->initial
                       ? gauge_read(gauge_create(scratch, system->environment, &global->initial, 1),
                                    &(Site){.t = t}, NULL)
                       : is_other;
    y[system->partition->owned_count + k] = system->environment->globals[index] = value;
  }
  PetscCall(system_initial(system, t, is_other, y, ok));
  // With lumped states, the stepper's first restart must see the boundary values jump.
  return system->op->transient && rig->dae.lumped ? 0 : system_impose(system, t, y, ok);
}

PetscErrorCode rig_begin(const Rig *rig, double t, double *y, bool *ok) {
  PetscCall(system_prepare(rig->system, ok));
  measures_read_unknowns(rig->measures);
  return *ok ? guess(rig, t, false, y, ok) : 0;
}

static bool has_two_guesses(const Rig *rig) {
  const Physics *physics = &rig->system->op->physics;
  bool is_linear = rig->system->op->linear, is_open = false;
  for (int s = 0; s < physics->states; s++)
    is_open = is_open || !physics->equations[s].initial.value;
  for (int k = 0; k < rig->dae.lumped; k++) {
    const Global *global = &physics->globals.items[rig->measures->lumped[k]];
    is_linear = is_linear && global->formula.value->degree < NONLINEAR;
    is_open = is_open || !global->initial;
  }
  return is_open && !is_linear;
}

static PetscErrorCode settle_from(const Rig *rig, double t, double *y, const char **failure) {
  bool ok = true;
  if (rig->steady) return steady_solve(rig->steady, t, y, failure);
  PetscCall(newton_solve(rig->newton, (Leap){.t = t}, y, &ok));
  if (!ok)
    *failure = "the steady equations with their lumped states or means are singular, or Newton's "
               "method did not converge (a closer first guess may help)";
  return 0;
}

// From 0 a diffusion such as u, or a logarithm, gives Newton's method nothing to go on.
static PetscErrorCode settle_from_boundary(const Rig *rig, double t, double *y,
                                           const char **failure) {
  bool ok = true;
  PetscCall(rig_forget_failure(rig));
  PetscCall(guess(rig, t, true, y, &ok));
  if (!ok) return 0;
  *failure = NULL;
  return settle_from(rig, t, y, failure);
}

PetscErrorCode rig_settle(const Rig *rig, double t, double *y, const char **failure) {
  PetscCall(settle_from(rig, t, y, failure));
  return *failure && has_two_guesses(rig) ? settle_from_boundary(rig, t, y, failure) : 0;
}

PetscErrorCode rig_has_second_solution(const Rig *rig, double t, const double *y,
                                       bool *has_second) {
  SCOPED_ARENA(scratch);
  const Dae *dae = &rig->dae;
  const char *failure = "not tried";
  double *other = NEW(scratch, double, dae->size), *sizes = NEW(scratch, double, dae_kinds(dae)),
         *gaps = NEW(scratch, double, dae_kinds(dae));
  *has_second = false;
  if (!has_two_guesses(rig)) return 0;
  PetscCall(settle_from_boundary(rig, t, other, &failure));
  if (failure) return rig_forget_failure(rig);
  dae_raise_sizes(dae, y, sizes);
  add_scaled(other, -1, y, dae->size);
  dae_raise_sizes(dae, other, gaps);
  for (int k = 0; k < dae_kinds(dae); k++)
    *has_second = *has_second || gaps[k] > (sizes[k] > 0 ? 1e-3 * sizes[k] : 1e-4);
  return 0;
}

// The sum of a state's balances at all nodes, and of their sizes, with that state at 0.
static PetscErrorCode sum_sources(const Rig *rig, Instant at, int state, double sums[2]) {
  SCOPED_ARENA(scratch);
  const System *system = rig->system;
  const Partition *partition = system->partition;
  double *y = COPY(scratch, double, at.y, rig->dae.size);
  bool ok = true;
  for (int i = state; i < partition->owned_count; i += partition->states) y[i] = 0;
  at.y = y;
  at.is_raw = true;
  measures_begin(rig->measures, at);
  PetscCall(measures_residual(rig->measures, rig->measures->room, &ok));
  for (int i = state; i < partition->owned_count; i += partition->states) {
    sums[0] += system->latest.residual[partition->first_owned + i];
    sums[1] += fabs(system->latest.residual[partition->first_owned + i]);
  }
  return partition_reduce(partition, sums, 2, MPI_SUM);
}

PetscErrorCode rig_imbalance(const Rig *rig, Instant at, double *share, int *state) {
  const Physics *physics = &rig->system->op->physics;
  for (int s = 0; s < physics->states; s++) FOR_BOUNDARIES(boundary, &physics->equations[s]) {
      double sums[2] = {0};
      if (boundary->is_pin) PetscCall(sum_sources(rig, at, s, sums));
      if (fabs(sums[0]) > *share * sums[1]) *share = fabs(sums[0]) / sums[1], *state = s;
    }
  return 0;
}
