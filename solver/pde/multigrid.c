// Sets up GMRES with a multigrid preconditioner: geometric on a box, and algebraic elsewhere.
//
// The geometric levels use multilinear interpolation P, Galerkin operators P^T A P and ILU
// smoothing (Trottenberg, Oosterlee and Schüller 2001).
#include "solver/pde/multigrid.h"

#include "solver/base/numbers.h"

enum { MOST_LEVELS = 40, COARSEST_NODES = 300 };

typedef struct {
  int nodes[AXES];
  double *coordinates[AXES];
} Grid;

bool multigrid_pays(const System *system) {
  // A factorisation serves many time steps, which moves the break-even point.
  static const double largest_direct[2][AXES] = {{INFINITY, 2e4, 1.5e3}, {INFINITY, 1e5, 8e3}};
  const Physics *physics = &system->op->physics;
  double nodes = (double)physics->space->node_count;
  if (system->partition->comm != MPI_COMM_SELF && physics->mesh->dimension > 1)
    return nodes > 4 * COARSEST_NODES;
  return nodes > largest_direct[system->op->transient][physics->mesh->dimension - 1];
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

// On the finest level, known values take no correction.
static PetscErrorCode set_rows(Mat matrix, const Physics *physics, const Grid *fine, bool finest) {
  PetscInt first = 0, end = 0;
  PetscCall(MatGetOwnershipRange(matrix, &first, &end));
  for (PetscInt row = first; row < end; row++) {
    int place = (int)(row / physics->states), state = (int)(row % physics->states), node[AXES];
    const Boundary *boundary = finest ? physics_dirichlet_at(physics, state, place) : NULL;
    box_index(grid_box(fine), place, node);
    if (!boundary || coefficient_states(&boundary->given))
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
  PetscCall(MatCreateAIJ(partition->comm, finest ? partition->owned_count : PETSC_DECIDE,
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

// Incomplete LU copes with stretched cells, advection and coupled states, where SOR does not.
static PetscErrorCode set_smoother(PC pc, int level, bool parallel) {
  KSP smoother = NULL;
  PC inner = NULL;
  PetscCall(PCMGGetSmoother(pc, level, &smoother));
  PetscCall(KSPSetType(smoother, KSPRICHARDSON));
  PetscCall(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(KSPGetPC(smoother, &inner));
  PetscCall(PCSetType(inner, parallel ? PCBJACOBI : PCILU));
  if (!parallel) return sparse_accept_any_scale(inner);
  // The blocks' factorisations do not exist yet, and can be reached only through an option.
  return set_default("-mg_levels_sub_pc_factor_zeropivot", "1e-300");
}

static PetscErrorCode configure_geometric(const System *system, PC pc) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = system->op->physics.mesh;
  Grid grids[MOST_LEVELS];
  for (int axis = 0; axis < AXES; axis++) {
    grids[0].nodes[axis] = mesh_nodes_along(mesh, axis);
    grids[0].coordinates[axis] = mesh->coordinates[axis];
  }
  int levels = 1;
  while (levels < MOST_LEVELS && coarsen(scratch, &grids[levels - 1], &grids[levels])) levels++;
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, levels, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_BOTH));
  KSP coarsest = NULL;
  PetscCall(PCMGGetCoarseSolve(pc, &coarsest));
  PetscCall(sparse_choose_direct(coarsest, false));
  for (int level = 1; level < levels; level++) {
    PetscCall(
        set_interpolation(pc, level, system, &grids[levels - 1 - level], level == levels - 1));
    PetscCall(set_smoother(pc, level, system->partition->comm != MPI_COMM_SELF));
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
  PetscCall(KSPSetType(ksp, KSPGMRES));
  // A time step's Newton correction needs few digits; a steady solve is the answer itself.
  PetscCall(
      KSPSetTolerances(ksp, system->op->transient ? 1e-6 : 1e-11, 1e-300, PETSC_DEFAULT, 300));
  PetscCall(KSPGetPC(ksp, &pc));
  return (mesh_is_lattice(system->op->physics.mesh) ? configure_geometric
                                                    : configure_algebraic)(system, pc);
}
