// Sets up a Krylov method with a multigrid preconditioner. A higher order is first coarsened to
// order 1; below that the levels are geometric on a box, and algebraic elsewhere.
//
// All but the algebraic levels use multilinear interpolation P and Galerkin operators P^T A P
// (Trottenberg, Oosterlee and Schüller 2001).
#include "solver/pde/multigrid.h"

#include "solver/base/numbers.h"
#include "solver/pde/aggregation.h"
#include "solver/pde/gauss_seidel.h"

enum { MOST_LEVELS = 40, COARSEST_NODES = 300 };

typedef struct {
  int nodes[AXES];
  double *coordinates[AXES];
} Grid;

bool multigrid_has_large_factors(const System *system) {
  // A factorisation serves many time steps, which moves the break-even point.
  static const double largest_direct[2][AXES] = {{INFINITY, 2e4, 1.5e3}, {INFINITY, 1e5, 8e3}};
  const Physics *physics = &system->op->physics;
  double nodes = (double)physics->space->node_count;
  if (system->partition->comm != MPI_COMM_SELF && physics->mesh->dimension > 1)
    return nodes > 4 * COARSEST_NODES;
  return nodes > largest_direct[system->op->transient][physics->mesh->dimension - 1];
}

static bool has_vector(const Physics *physics) {
  for (int s = 0; s < physics->states; s++)
    if (physics->equations[s].components > 1) return true;
  return false;
}

static bool has_dense_rows(const Physics *physics) {
  return physics->space->order > 1 || has_vector(physics);
}

// Supernodal factors are at their best on the dense blocks of a vector or a higher order, and a
// smoother at its worst. Algebraic levels take longer to set up than geometric ones.
static double most_unknowns_to_factor(const Operator *op) {
  static const double steady[2][AXES] = {{INFINITY, 5e4, 1e4}, {INFINITY, 1e4, 4e3}},
                      transient[AXES] = {INFINITY, 1e6, 1e5};
  const Mesh *mesh = op->physics.mesh;
  double widening = pow(fmax(1, op->physics.space->order / 2.0), AXES);
  return fmax(widening * steady[mesh_is_lattice(mesh)][mesh->dimension - 1],
              op->transient ? transient[mesh->dimension - 1] : 0);
}

bool multigrid_pays(const Operator *op, bool has_large_factors) {
  const Physics *physics = &op->physics;
  if (op->may_be_indefinite) return false;
  if (!has_dense_rows(physics)) return has_large_factors;
  return (double)physics->space->node_count * physics->states > most_unknowns_to_factor(op);
}

bool multigrid_is_symmetric(const Operator *op) {
  return op->symmetric && has_dense_rows(&op->physics);
}

static bool is_known(const Physics *physics, int state, int node) {
  const Boundary *boundary = physics_dirichlet_at(physics, state, node);
  return boundary && !coefficient_states(&boundary->given);
}

static int node_at_vertex(const Space *space, int vertex) {
  return space->order > 1 ? space->of_vertices[vertex] : vertex;
}

// This rank's rows at order 1.
static PetscInt count_vertex_rows(const System *system) {
  const Physics *physics = &system->op->physics;
  int64_t vertices = physics->mesh->node_count;
  int rank = 0, ranks = 1;
  if (physics->space->order == 1) return system->partition->owned_count;
  (void)MPI_Comm_rank(system->partition->comm, &rank);
  (void)MPI_Comm_size(system->partition->comm, &ranks);
  return (PetscInt)(vertices * (rank + 1) / ranks - vertices * rank / ranks) * physics->states;
}

// One row of the interpolation from order 1. A known vertex reaches only itself, so that it stays
// a row of its own there.
static PetscErrorCode set_order_row(Mat matrix, const Physics *physics, PetscInt row) {
  const Space *space = physics->space;
  int node = (int)(row / physics->states), state = (int)(row % physics->states),
      order = physics->equations[state].order, vertices[MOST_VERTICES];
  double weights[MOST_VERTICES];
  if (!space_uses(space, order, node)) return 0;
  Site site = space_site(space, order, node);
  Lagrange linear = {mesh_shape(physics->mesh, site.cell), 1};
  lagrange_evaluate(linear, site.local, weights, NULL);
  mesh_cell_nodes(physics->mesh, site.cell, vertices);
  for (int v = 0; v < lagrange_count(linear); v++) {
    int from = space->of_vertices[vertices[v]];
    bool is_free = !is_known(physics, state, node) && !is_known(physics, state, from);
    if (weights[v] != 0 && (is_free || from == node))
      PetscCall(MatSetValue(matrix, row, (PetscInt)vertices[v] * physics->states + state,
                            weights[v], ADD_VALUES));
  }
  return 0;
}

static PetscErrorCode set_order_interpolation(PC pc, int level, const System *system) {
  SCOPED_ARENA(scratch);
  const Partition *partition = system->partition;
  PetscInt first = (PetscInt)partition->first_node * partition->states;
  Mat *matrix = NEW(scratch, Mat, 1);
  arena_defer_petsc(scratch, matrix);
  PetscCall(MatCreateAIJ(partition->comm, partition->owned_count, count_vertex_rows(system),
                         PETSC_DETERMINE, PETSC_DETERMINE, MOST_VERTICES, NULL, MOST_VERTICES, NULL,
                         matrix));
  PetscCall(MatSetBlockSizes(*matrix, partition->states, partition->states));
  for (PetscInt row = first; row < first + partition->owned_count; row++)
    PetscCall(set_order_row(*matrix, &system->op->physics, row));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  return PCMGSetInterpolation(pc, level, *matrix);
}

static Box grid_box(const Grid *grid) {
  return (Box){.high = {grid->nodes[0], grid->nodes[1], grid->nodes[2]}};
}

static double mean_spacing(const Grid *grid, int axis) {
  if (grid->nodes[axis] < 5) return INFINITY;
  return (grid->coordinates[axis][grid->nodes[axis] - 1] - grid->coordinates[axis][0]) /
         (grid->nodes[axis] - 1);
}

// Halves the axes with the shortest cells, since a smoother only smooths along those. An odd
// cell left over joins the last pair.
static bool coarsen(Arena *arena, const Grid *fine, Grid *coarse) {
  double shortest = fmin(mean_spacing(fine, 0), fmin(mean_spacing(fine, 1), mean_spacing(fine, 2)));
  if (box_size(grid_box(fine)) <= COARSEST_NODES || !isfinite(shortest)) return false;
  *coarse = *fine;
  for (int axis = 0; axis < AXES; axis++) {
    if (mean_spacing(fine, axis) > 2.1 * shortest) continue;
    int count = coarse->nodes[axis] = (fine->nodes[axis] + 1) / 2;
    coarse->coordinates[axis] = NEW(arena, double, count);
    for (int i = 0; i < count; i++)
      coarse->coordinates[axis][i] =
          fine->coordinates[axis][i < count - 1 ? 2 * i : fine->nodes[axis] - 1];
  }
  return true;
}

// One row of the interpolation: the coarse nodes around a fine one.
static PetscErrorCode set_row(Mat matrix, PetscInt row, const Grid *fine, const int node[AXES],
                              const Grid *coarse, int states, int state) {
  for (int v = 0; v < MOST_VERTICES; v++) {
    int corner[AXES] = {0};
    double weight = 1;
    for (int axis = 0; axis < AXES; axis++) {
      const double x = fine->coordinates[axis][node[axis]], *ends = coarse->coordinates[axis];
      int cell = find_interval(ends, coarse->nodes[axis], x);
      double share = coarse->nodes[axis] > 1 ? (x - ends[cell]) / (ends[cell + 1] - ends[cell]) : 0;
      corner[axis] = cell + vertex_bit(v, axis);
      weight *= vertex_bit(v, axis) ? share : 1 - share;
    }
    if (weight != 0)
      PetscCall(MatSetValue(matrix, row, box_place(grid_box(coarse), corner) * states + state,
                            weight, INSERT_VALUES));
  }
  return 0;
}

// On the finest grid, known values take no correction.
static PetscErrorCode set_rows(Mat matrix, const Physics *physics, const Grid *fine, bool finest) {
  PetscInt first = 0, end = 0;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    int place = (int)(row / physics->states), state = (int)(row % physics->states), node[AXES];
    box_index(grid_box(fine), place, node);
    if (!finest || !is_known(physics, state, node_at_vertex(physics->space, place)))
      PetscCall(set_row(matrix, row, fine, node, fine + 1, physics->states, state));
  }
  return 0;
}

static PetscErrorCode set_interpolation(PC pc, int level, const System *system, const Grid *fine,
                                        bool finest) {
  SCOPED_ARENA(scratch);
  const Partition *partition = system->partition;
  const Grid *coarse = fine + 1;
  int states = partition->states;
  Mat *matrix = NEW(scratch, Mat, 1);
  arena_defer_petsc(scratch, matrix);
  PetscCall(MatCreateAIJ(partition->comm, finest ? count_vertex_rows(system) : PETSC_DECIDE,
                         PETSC_DECIDE, box_size(grid_box(fine)) * states,
                         box_size(grid_box(coarse)) * states, MOST_VERTICES, NULL, MOST_VERTICES,
                         NULL, matrix));
  PetscCall(set_rows(*matrix, &system->op->physics, fine, finest));
  PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
  return PCMGSetInterpolation(pc, level, *matrix);
}

static PetscErrorCode set_default(const char *option, const char *value) {
  PetscBool given = PETSC_FALSE;
  PetscCall(PetscOptionsHasName(NULL, NULL, option, &given));
  return given ? 0 : PetscOptionsSetValue(NULL, option, value);
}

static PetscErrorCode make_one_step(KSP smoother, PC *inner) {
  PetscCall(KSPSetType(smoother, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  return KSPGetPC(smoother, inner);
}

// A forward sweep on the way down and a backward one on the way up keep the cycle symmetric.
static PetscErrorCode set_gauss_seidel(PC pc, int level) {
  for (int up = 0; up < 2; up++) {
    KSP smoother = NULL;
    PC inner = NULL;
    PetscCall((up ? PCMGGetSmootherUp : PCMGGetSmootherDown)(pc, level, &smoother));
    PetscCall(make_one_step(smoother, &inner));
    PetscCall(gauss_seidel_configure(inner, up));
  }
  return 0;
}

// Incomplete LU copes with stretched cells, advection and coupled states, where Gauss-Seidel does
// not. But it is dear on dense rows, and need not be positive definite there.
static PetscErrorCode set_smoother(PC pc, int level, const System *system) {
  KSP smoother = NULL;
  PC inner = NULL;
  bool parallel = system->partition->comm != MPI_COMM_SELF;
  if (multigrid_is_symmetric(system->op) || has_vector(&system->op->physics))
    return set_gauss_seidel(pc, level);
  PetscCall(PCMGGetSmoother(pc, level, &smoother));
  PetscCall(make_one_step(smoother, &inner));
  PetscCall(PCSetType(inner, parallel ? PCBJACOBI : PCILU));
  if (!parallel) return sparse_accept_any_scale(inner);
  // The blocks' factorisations do not exist yet, and can be reached only through an option.
  return set_default("-mg_levels_sub_pc_factor_zeropivot", "1e-300");
}

// Returns how many there are, the finest first.
static int list_grids(Arena *arena, const Mesh *mesh, Grid grids[MOST_LEVELS]) {
  int count = 1;
  for (int axis = 0; axis < AXES; axis++) {
    grids[0].nodes[axis] = mesh_nodes_along(mesh, axis);
    grids[0].coordinates[axis] = mesh->coordinates[axis];
  }
  while (count < MOST_LEVELS && coarsen(arena, &grids[count - 1], &grids[count])) count++;
  return count;
}

static PetscErrorCode set_coarsest(PC pc, const Operator *op) {
  KSP coarsest = NULL;
  PetscCall(PCMGGetCoarseSolve(pc, &coarsest));
  if (mesh_is_lattice(op->physics.mesh)) return sparse_choose_direct(coarsest, false);
  PetscCall(KSPGetPC(coarsest, &pc));
  return aggregation_configure(op, pc);
}

static PetscErrorCode configure_levels(const System *system, PC pc) {
  SCOPED_ARENA(scratch);
  const Physics *physics = &system->op->physics;
  Grid grids[MOST_LEVELS];
  int linear = mesh_is_lattice(physics->mesh) ? list_grids(scratch, physics->mesh, grids) : 1,
      levels = linear + (physics->space->order > 1);
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, levels, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  PetscCall(set_coarsest(pc, system->op));
  for (int level = 1; level < levels; level++) {
    PetscCall(level == linear ? set_order_interpolation(pc, level, system)
                              : set_interpolation(pc, level, system, &grids[linear - 1 - level],
                                                  level == linear - 1));
    PetscCall(set_smoother(pc, level, system));
  }
  return 0;
}

static PetscErrorCode configure_algebraic(const System *system, PC pc) {
#if defined(PETSC_HAVE_HYPRE)
  static const char *const options[][2] = {{"-pc_hypre_boomeramg_coarsen_type", "HMIS"},
                                           {"-pc_hypre_boomeramg_interp_type", "ext+i"},
                                           {"-pc_hypre_boomeramg_P_max", "4"},
                                           {"-pc_hypre_boomeramg_no_CF", "true"}};
  char chosen[32] = PCHYPRE;
  PetscCall(PCSetType(pc, PCHYPRE));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-pc_type", chosen, sizeof chosen, NULL));
  if (strcmp(chosen, PCHYPRE) != 0) return 0; // the options would be reported as unused
  for (int k = 0; k < COUNT_OF(options); k++) PetscCall(set_default(options[k][0], options[k][1]));
  return set_default("-pc_hypre_boomeramg_strong_threshold",
                     system->op->physics.mesh->dimension == AXES ? "0.5" : "0.25");
#else
  (void)system;
  return PCSetType(pc, PCGAMG);
#endif
}

PetscErrorCode multigrid_configure(const System *system, KSP ksp) {
  PC pc = NULL;
  const Physics *physics = &system->op->physics;
  PetscCall(KSPSetType(ksp, multigrid_is_symmetric(system->op) ? KSPCG : KSPGMRES));
  // A time step's Newton correction needs few digits; a steady solve is the answer itself.
  PetscCall(
      KSPSetTolerances(ksp, system->op->transient ? 1e-6 : 1e-11, 1e-300, PETSC_DEFAULT, 300));
  PetscCall(KSPGetPC(ksp, &pc));
  if (mesh_is_lattice(physics->mesh) || physics->space->order > 1)
    return configure_levels(system, pc);
  return has_vector(physics) ? aggregation_configure(system->op, pc)
                             : configure_algebraic(system, pc);
}
