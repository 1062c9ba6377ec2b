// The sparse linear solver on definite, indefinite and saddle-point matrices with known solutions.
#include "tests/unit/support.h"

#include "solver/linear/linear.h"

typedef struct {
  Pattern pattern;
  double *values;
} Entries;

static void add(Arena *arena, Entries *entries, int row, int column, double value) {
  size_t rows = entries->pattern.count, columns = rows;
  APPEND(arena, entries->pattern.rows, rows, row);
  APPEND(arena, entries->pattern.columns, columns, column);
  APPEND(arena, entries->values, entries->pattern.count, value);
}

// The five-point Laplacian of side x side nodes, less a multiple of the identity.
static Entries helmholtz(Arena *arena, int side, double shift) {
  Entries entries = {.pattern = {.size = side * side}};
  for (int node = 0; node < side * side; node++) {
    add(arena, &entries, node, node, 4 - shift);
    for (int way = -1; way <= 1; way += 2) {
      int i = node % side + way, j = node / side + way;
      if (i >= 0 && i < side) add(arena, &entries, node, node + way, -1);
      if (j >= 0 && j < side) add(arena, &entries, node, node + way * side, -1);
    }
  }
  return entries;
}

// [viscosity L, B^T; B, 0] on a line, with B a one-sided difference. The pressure is state 0.
static Entries saddle_point(Arena *arena, int nodes, double viscosity) {
  Entries entries = {.pattern = {.size = 2 * nodes, .states = 2}};
  for (int p = 0, u = 1; p < 2 * nodes; p += 2, u += 2) {
    add(arena, &entries, p, p, 0);
    add(arena, &entries, u, u, 2 * viscosity);
    add(arena, &entries, p, u, 1);
    add(arena, &entries, u, p, 1);
    if (p == 0) continue;
    add(arena, &entries, u, u - 2, -viscosity);
    add(arena, &entries, u - 2, u, -viscosity);
    add(arena, &entries, p, u - 2, -1);
    add(arena, &entries, u - 2, p, -1);
  }
  return entries;
}

static SparseSolver *create(Arena *arena, Entries entries, SparseSetup setup) {
  SparseSolver *solver = NULL;
  Pattern pattern = entries.pattern;
  pattern.rows = COPY(arena, PetscInt, pattern.rows, pattern.count);
  pattern.columns = COPY(arena, PetscInt, pattern.columns, pattern.count);
  expect_ok(sparse_solver_create(arena, MPI_COMM_SELF, &pattern, setup, &solver));
  return solver;
}

// Of the solution x_i = sin(i), with the even entries times `scale`. NULL if the solve fails.
static double *solve_known(Arena *arena, SparseSolver *solver, Entries entries, double scale) {
  const Pattern *pattern = &entries.pattern;
  double *right = NEW(arena, double, pattern->size), *x = NEW(arena, double, pattern->size);
  bool ok = true;
  for (size_t k = 0; k < pattern->count; k++)
    right[pattern->rows[k]] +=
        entries.values[k] * sin(pattern->columns[k]) * (pattern->columns[k] % 2 ? 1 : scale);
  expect_ok(solver->base.factor(&solver->base, entries.values, &ok));
  expect_ok(solver->base.solve(&solver->base, right, x, &ok));
  return ok ? x : NULL;
}

// These matrices have condition numbers below 1e6, and the iteration's tolerance is 1e-11.
static void expect_solved(Arena *arena, SparseSolver *solver, Entries entries, double scale) {
  const double *x = solve_known(arena, solver, entries, scale);
  expect(x, "the solve failed");
  for (int i = 0; i < entries.pattern.size; i++)
    expect_near(x[i] / (i % 2 ? 1 : scale), sin(i), 1e-7);
}

static PetscErrorCode use_jacobi(const void *context, KSP ksp) {
  PC pc = NULL;
  (void)context;
  PetscCall(KSPSetType(ksp, KSPGMRES));
  PetscCall(KSPSetTolerances(ksp, 1e-11, 1e-300, PETSC_DEFAULT, 300));
  PetscCall(KSPGetPC(ksp, &pc));
  return PCSetType(pc, PCJACOBI);
}

static PetscErrorCode drop_last_row(PC pc, Vec from, Vec to) {
  double *values = NULL;
  PetscInt size = 0;
  (void)pc;
  PetscCall(VecCopy(from, to));
  PetscCall(VecGetSize(to, &size));
  PetscCall(VecGetArray(to, &values));
  values[size - 1] = 0;
  return VecRestoreArray(to, &values);
}

// GMRES then converges, to a wrong answer.
static PetscErrorCode use_singular_preconditioner(const void *context, KSP ksp) {
  PC pc = NULL;
  PetscCall(use_jacobi(context, ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  return PCShellSetApply(pc, drop_last_row);
}

static const SparseSetup setups[] = {{.symmetric = false},
                                     {.symmetric = true},
                                     {.symmetric = true, .has_large_factors = true},
                                     {.may_be_indefinite = true},
                                     {.make_iterative = use_jacobi},
                                     {.make_iterative = use_singular_preconditioner}};

// A shift of 3 makes the second pivot of a row vanish, and one a hair away makes it tiny.
static void every_method_solves_indefinite_matrices(void **state) {
  static const double shifts[] = {-1, 0.7, 3, 3 + 1e-13, -1};
  for (int k = 0; k < COUNT_OF(setups); k++) {
    SparseSolver *solver = create(*state, helmholtz(*state, 22, 0), setups[k]);
    for (int s = 0; s < COUNT_OF(shifts); s++)
      expect_solved(*state, solver, helmholtz(*state, 22, shifts[s]), 1);
  }
}

static void every_method_solves_saddle_points_in_any_units(void **state) {
  static const double viscosities[] = {1, 1e-18, 1e21};
  for (int k = 0; k < COUNT_OF(setups); k++)
    for (int v = 0; v < COUNT_OF(viscosities); v++) {
      Entries entries = saddle_point(*state, 200, viscosities[v]);
      expect_solved(*state, create(*state, entries, setups[k]), entries, viscosities[v]);
    }
}

static void a_failure_leaves_no_trace_in_the_next_solve(void **state) {
  Entries good = helmholtz(*state, 22, -1), singular = helmholtz(*state, 22, 0);
  for (size_t k = 0; k < singular.pattern.count; k++)
    if (singular.pattern.rows[k] == 7 || singular.pattern.columns[k] == 7) singular.values[k] = 0;
  for (int k = 0; k < COUNT_OF(setups); k++) {
    SparseSolver *used = create(*state, good, setups[k]);
    (void)solve_known(*state, used, helmholtz(*state, 22, 3), 1);
    double *ones = NEW(*state, double, good.pattern.size);
    bool ok = true;
    fill_doubles(ones, 1, good.pattern.size);
    expect_ok(used->base.factor(&used->base, singular.values, &ok));
    expect_ok(used->base.solve(&used->base, ones, NEW(*state, double, good.pattern.size), &ok));
    expect(!ok, "method %d solved 0 = 1", k);
    const double *after = solve_known(*state, used, good, 1),
                 *fresh = solve_known(*state, create(*state, good, setups[k]), good, 1);
    expect(after && fresh && same_doubles(after, fresh, good.pattern.size), "method %d", k);
  }
}

SUITE(linear, TEST(every_method_solves_indefinite_matrices),
      TEST(every_method_solves_saddle_points_in_any_units),
      TEST(a_failure_leaves_no_trace_in_the_next_solve))
