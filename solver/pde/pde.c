#include "solver/pde/pde.h"

#include "solver/base/numbers.h"
#include "solver/pde/multigrid.h"
#include "solver/pde/steady.h"

// One vertex's part in the value at a site. It is nil on ranks that do not own the vertex.
typedef struct {
  int unknown;
  double weight;
} Share;

struct Pde {
  System *system;
  const TimeSettings *time;
  SparseSolver *sparse; // NULL if a banded solver serves
  Steady *steady;
  Stepper *stepper;
  double *u, *states, end, accuracy;
  int site_count, vertices;
  Share *shares;
  char failure[256];
};

static void locate_sites(Arena *arena, Pde *pde, const Site *sites) {
  const Partition *partition = pde->system->partition;
  const Mesh *mesh = pde->system->op->physics.mesh;
  pde->shares = NEW(arena, Share, (size_t)pde->site_count * pde->vertices);
  for (size_t k = 0; k < (size_t)pde->site_count; k++) {
    double weights[MOST_VERTICES];
    int nodes[MOST_VERTICES];
    shape_values(mesh_shape(mesh, sites[k].cell), sites[k].local, weights);
    mesh_cell_nodes(mesh, sites[k].cell, nodes);
    for (int v = 0; v < pde->vertices; v++) {
      int unknown = (nodes[v] - partition->first_node) * partition->states;
      if (unknown >= 0 && unknown < partition->owned_count)
        pde->shares[k * pde->vertices + v] = (Share){unknown, weights[v]};
    }
  }
}

static void observe(void *context, int site, const double *u) {
  const Pde *pde = context;
  int states = pde->system->partition->states;
  const Share *shares = pde->shares + (size_t)site * pde->vertices;
  for (int s = 0; s < states; s++) {
    double sum = 0;
    for (int v = 0; v < pde->vertices; v++) sum += shares[v].weight * u[shares[v].unknown + s];
    pde->states[(size_t)site * states + s] = sum;
  }
}

static PetscErrorCode configure_sparse(const Pde *pde) {
  if (multigrid_pays(pde->system)) PetscCall(multigrid_configure(pde->system, pde->sparse->ksp));
  return KSPSetFromOptions(pde->sparse->ksp);
}

static PetscErrorCode create_sparse(Arena *arena, Pde *pde) {
  SCOPED_ARENA(scratch);
  const System *system = pde->system;
  Pattern pattern = system_pattern(scratch, system);
  PetscCall(sparse_solver_create(arena, system->partition->comm, &pattern, system->op->symmetric,
                                 &pde->sparse));
  return configure_sparse(pde);
}

// PETSc's nested preconditioners remember a failure, and would fail every later solve too.
static PetscErrorCode forget_failure(const Pde *pde) {
  PC pc = NULL;
  PetscBool plain = PETSC_TRUE;
  if (pde->sparse) PetscCall(KSPGetPC(pde->sparse->ksp, &pc));
  if (pc) PetscCall(PetscObjectTypeCompareAny((PetscObject)pc, &plain, PCLU, PCCHOLESKY, ""));
  if (plain) return 0;
  PetscCall(sparse_solver_renew(pde->sparse));
  return configure_sparse(pde);
}

static PetscErrorCode create_steady(Arena *arena, Pde *pde) {
  PetscCall(create_sparse(arena, pde));
  SparseSolver *sparse = pde->sparse;
  if (!sparse_solver_is_direct(sparse))
    PetscCall(KSPGetTolerances(sparse->ksp, &pde->accuracy, NULL, NULL, NULL));
  pde->accuracy = fmax(pde->accuracy, pde->system->op->linear ? 1e-13 : 1e-10);
  pde->u = NEW(arena, double, pde->system->partition->owned_count);
  return steady_create(arena, pde->system, sparse, &pde->steady);
}

static PetscErrorCode create_transient(Arena *arena, Pde *pde, const Site *sites) {
  SCOPED_ARENA(scratch);
  System *system = pde->system;
  Dae dae = {.comm = system->partition->comm,
             .size = system->partition->owned_count,
             .states = system->partition->states,
             .context = system,
             .residual = system_residual,
             .jacobian = system_jacobian,
             .restart = system_restart,
             .content = system->op->has_content ? system_content : NULL};
  if (system->op->physics.mesh->dimension == 1 && mesh_is_lattice(system->op->physics.mesh) &&
      dae.comm == MPI_COMM_SELF) {
    Pattern pattern = system_pattern(scratch, system);
    dae.linear = band_solver_create(arena, &pattern);
  } else {
    PetscCall(create_sparse(arena, pde));
    dae.linear = &pde->sparse->base;
  }
  double *times = NEW(scratch, double, pde->site_count);
  pde->end = pde->time->start;
  for (int k = 0; k < pde->site_count; k++) {
    times[k] = sites[k].t;
    pde->end = fmax(pde->end, times[k]);
  }
  pde->accuracy = pde->time->rtol;
  PetscCall(stepper_create(arena, dae, pde->time, times, pde->site_count, &pde->stepper));
  pde->u = stepper_values(pde->stepper);
  return 0;
}

PetscErrorCode pde_create(Arena *arena, MPI_Comm comm, const Operator *op,
                          const Environment *environment, const TimeSettings *time,
                          const Site *sites, int count, Pde **created) {
  Pde *pde = *created = NEW(arena, Pde, 1);
  *pde = (Pde){.time = time, .site_count = count, .vertices = op->physics.mesh->vertices};
  PetscCall(system_create(arena, comm, op, environment, &pde->system));
  locate_sites(arena, pde, sites);
  return op->transient ? create_transient(arena, pde, sites) : create_steady(arena, pde);
}

static void explain(Pde *pde, const char **failure) {
  Fault fault = pde->system->fault;
  if (fault.label) {
    (void)snprintf(pde->failure, sizeof pde->failure, "%s%s%s %s", *failure ? *failure : "",
                   *failure ? ": " : "", fault.label, fault.reason);
    *failure = pde->failure;
  }
  if (!*failure) *failure = "a coefficient is negative or not finite";
}

static bool has_two_guesses(const Pde *pde) {
  const Operator *op = pde->system->op;
  for (int s = 0; pde->steady && !op->linear && s < op->physics.states; s++)
    if (!op->physics.equations[s].initial.value) return true;
  return false;
}

// From 0 a diffusion such as u, or a logarithm, gives Newton's method nothing to go on.
static PetscErrorCode solve_from_boundary(Pde *pde, const char **failure) {
  bool ok = true;
  PetscCall(forget_failure(pde));
  PetscCall(system_initial(pde->system, 0, true, pde->u, &ok));
  if (!ok) return 0;
  *failure = NULL;
  return steady_solve(pde->steady, pde->u, failure);
}

PetscErrorCode pde_has_second_solution(Pde *pde, bool *has_second) {
  SCOPED_ARENA(scratch);
  const Partition *partition = pde->system->partition;
  const char *failure = "not tried";
  double sizes[MOST_PDE_STATES] = {0}, gaps[MOST_PDE_STATES] = {0};
  *has_second = false;
  if (!has_two_guesses(pde)) return 0;
  const double *first = COPY(scratch, double, pde->u, partition->owned_count);
  PetscCall(solve_from_boundary(pde, &failure));
  if (failure) return forget_failure(pde);
  for (int i = 0; i < partition->owned_count; i++) {
    sizes[i % partition->states] = fmax(sizes[i % partition->states], fabs(first[i]));
    gaps[i % partition->states] = fmax(gaps[i % partition->states], fabs(first[i] - pde->u[i]));
  }
  PetscCall(partition_reduce(partition, sizes, partition->states, MPI_MAX));
  PetscCall(partition_reduce(partition, gaps, partition->states, MPI_MAX));
  for (int s = 0; s < partition->states; s++)
    *has_second = *has_second || (sizes[s] > 0 && gaps[s] > 1e-3 * sizes[s]);
  return 0;
}

PetscErrorCode pde_solve(Pde *pde, double *states, const char **failure) {
  System *system = pde->system;
  bool ok = true;
  pde->states = states;
  PetscCall(system_prepare(system, &ok));
  if (ok)
    PetscCall(system_initial(system, pde->stepper ? pde->time->start : 0, false, pde->u, &ok));
  if (ok && pde->stepper) PetscCall(stepper_solve(pde->stepper, observe, pde, failure));
  if (ok && pde->steady) PetscCall(steady_solve(pde->steady, pde->u, failure));
  if (*failure && has_two_guesses(pde)) PetscCall(solve_from_boundary(pde, failure));
  if (!ok || *failure) {
    explain(pde, failure);
    return ok ? forget_failure(pde) : 0;
  }
  for (int k = 0; pde->steady && k < pde->site_count; k++) observe(pde, k, pde->u);
  return partition_reduce(system->partition, states, pde->site_count * system->partition->states,
                          MPI_SUM);
}

Stepper *pde_stepper(const Pde *pde) {
  return pde->stepper;
}

double pde_accuracy(const Pde *pde) {
  return pde->accuracy;
}

PetscErrorCode pde_peclet(Pde *pde, Peclet *of_cell, Peclet *of_layer) {
  PetscCall(partition_spread(pde->system->partition, pde->u, pde->system->u));
  return peclet_largest(pde->system, pde->stepper ? pde->time->start : 0, pde->end, of_cell,
                        of_layer);
}

Blemish pde_blemish(const Pde *pde) {
  return pde->system->blemish;
}
