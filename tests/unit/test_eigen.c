// The eigensolver on lattices of masses and springs, whose frequencies are known in closed form.
#include "tests/unit/support.h"

#include "solver/linear/eigen.h"

// `copies` unconnected cubes of side^dimension masses, free at their faces. The springs along the
// first axis are `stretch` times stiffer. Along each axis, lambda = 4 sin^2(pi j / (2 side)).
typedef struct {
  int side, dimension, copies;
  double spring, mass, stretch;
} Lattice;

typedef struct {
  Pattern pattern;
  double *stiffness, *mass;
} Matrices;

static void add(Arena *arena, Matrices *matrices, int row, int column, const double values[2]) {
  size_t counts[] = {matrices->pattern.count, matrices->pattern.count, matrices->pattern.count};
  APPEND(arena, matrices->pattern.rows, counts[0], row);
  APPEND(arena, matrices->pattern.columns, counts[1], column);
  APPEND(arena, matrices->stiffness, counts[2], values[0]);
  APPEND(arena, matrices->mass, matrices->pattern.count, values[1]);
}

static int size_of(Lattice lattice) {
  return lattice.copies * (int)lround(pow(lattice.side, lattice.dimension));
}

static Matrices assemble(Arena *arena, Lattice lattice) {
  Matrices matrices = {.pattern = {.size = size_of(lattice)}};
  for (int node = 0; node < matrices.pattern.size; node++) {
    double diagonal = 0;
    for (int axis = 0, stride = 1; axis < lattice.dimension; axis++, stride *= lattice.side)
      for (int way = -1; way <= 1; way += 2) {
        int next = node / stride % lattice.side + way;
        double spring = lattice.spring * (axis ? 1 : lattice.stretch);
        if (next < 0 || next >= lattice.side) continue;
        add(arena, &matrices, node, node + way * stride, (double[]){-spring, 0});
        diagonal += spring;
      }
    add(arena, &matrices, node, node, (double[]){diagonal, lattice.mass});
  }
  return matrices;
}

static const double *exact_squares(Arena *arena, Lattice lattice) {
  double *squares = NEW(arena, double, size_of(lattice));
  for (int k = 0; k < size_of(lattice); k++)
    for (int axis = 0, stride = 1; axis < lattice.dimension; axis++, stride *= lattice.side)
      squares[k] += lattice.spring / lattice.mass * (axis ? 1 : lattice.stretch) *
                    square(2 * sin(M_PI * (k / stride % lattice.side) / (2 * lattice.side)));
  qsort(squares, size_of(lattice), sizeof(double), compare_doubles);
  return squares + lattice.copies;
}

static Eigensolver *create(Arena *arena, Matrices matrices, int count) {
  Eigensolver *solver = NULL;
  expect_ok(eigensolver_create(arena, MPI_COMM_SELF, &matrices.pattern, count, NULL, &solver));
  return solver;
}

static const NaturalModes *solve(Eigensolver *solver, Matrices matrices) {
  const NaturalModes *modes = NULL;
  const char *failure = NULL;
  expect_ok(eigensolver_solve(solver, matrices.stiffness, matrices.mass, &modes, &failure));
  expect(!failure, "%s", failure);
  return modes;
}

static void expect_failure(Arena *arena, Matrices matrices, int count, const char *words) {
  const NaturalModes *modes = NULL;
  const char *failure = NULL;
  expect_ok(eigensolver_solve(create(arena, matrices, count), matrices.stiffness, matrices.mass,
                              &modes, &failure));
  expect(failure && strstr(failure, words), "the failure is '%s'", failure ? failure : "none");
}

// Rounding K moves lambda by 1e-16 of the highest, which is 1e-7 of the longest chain's lowest.
static void repeated_and_rigid_modes_are_all_found_in_any_units(void **state) {
  static const struct {
    Lattice lattice;
    int count;
    double tolerance;
  } cases[] = {{{4, 2, 3, 1, 1, 1}, 45, 1e-11},        {{7, 3, 1, 1, 1, 1}, 20, 1e-11},
               {{7, 3, 3, 2e11, 1e-12, 1}, 25, 1e-11}, {{12, 2, 12, 1e-20, 3e9, 1}, 5, 1e-11},
               {{30, 2, 1, 1, 1, 1 + 1e-9}, 1, 1e-11}, {{20, 2, 1, 1, 1, 1e7}, 30, 1e-6},
               {{20000, 1, 1, 0.3, 7, 1}, 3, 1e-6}};
  for (int c = 0; c < COUNT_OF(cases); c++) {
    Lattice lattice = cases[c].lattice;
    Matrices matrices = assemble(*state, lattice);
    const NaturalModes *modes = solve(create(*state, matrices, cases[c].count), matrices);
    const double *exact = exact_squares(*state, lattice);
    int size = size_of(lattice);
    assert_int_equal(modes->rigid_count, lattice.copies);
    for (int k = 0; k < cases[c].count; k++) {
      expect_near(modes->squares[k] / exact[k], 1, cases[c].tolerance);
      for (int j = 0; j <= k; j++)
        expect_near(lattice.mass * dot(modes->shapes + (size_t)k * size,
                                       modes->shapes + (size_t)j * size, size),
                    j == k, 1e-8);
    }
    assert_int_equal(modes->is_repeated[0], exact[1] < (1 + 1e-6) * exact[0]);
  }
}

// Two masses at the ends of n - 1 springs have lambda = 2 / (n - 1), and move as a straight line.
static void unknowns_without_mass_follow_the_others(void **state) {
  enum { NODES = 500 };
  Matrices matrices = assemble(*state, (Lattice){NODES, 1, 1, 1, 1, 1});
  for (size_t k = 0; k < matrices.pattern.count; k++)
    if (matrices.pattern.rows[k] % (NODES - 1)) matrices.mass[k] = 0;
  const NaturalModes *modes = solve(create(*state, matrices, 1), matrices);
  expect_near(modes->squares[0] * (NODES - 1), 2, 1e-9);
  for (int i = 0; i < NODES; i++)
    expect_near(modes->shapes[i] * modes->shapes[0], 0.5 - i / (NODES - 1.0), 1e-9);
  expect_failure(*state, matrices, 2, "fewer natural modes");
}

static void what_has_no_frequency_is_refused(void **state) {
  expect_failure(*state, assemble(*state, (Lattice){20, 2, 1, 1, 1, -1e-3}), 3, "negative");
  expect_failure(*state, assemble(*state, (Lattice){20, 2, 1, 1, 1, -1e-8}), 30, "negative");
  expect_failure(*state, assemble(*state, (Lattice){20, 2, 1, 1, 0, 1}), 3, "above 0");
  expect_failure(*state, assemble(*state, (Lattice){20, 2, 1, NAN, 1, 1}), 3, "finite");
  expect_failure(*state, assemble(*state, (Lattice){20, 2, 1, 1, 1, 1e-13}), 30, "rounding");
}

// The first two modes change places as the stretch passes 1. Each keeps its shape and its sign.
static void signs_hold_and_no_solve_depends_on_an_earlier_one(void **state) {
  enum { SIDE = 15, SIZE = SIDE * SIDE };
  Matrices soft = assemble(*state, (Lattice){SIDE, 2, 1, 1, 1, 0.8}),
           stiff = assemble(*state, (Lattice){SIDE, 2, 1, 1, 1, 1.3});
  Eigensolver *solver = create(*state, soft, 2);
  const NaturalModes *modes = solve(solver, soft);
  const double *first = COPY(*state, double, modes->shapes, 2 * SIZE), lowest = modes->squares[0];
  eigensolver_keep_signs(solver);
  modes = solve(solver, stiff);
  for (int i = 0; i < 2 * SIZE; i++)
    expect_near(modes->shapes[i], first[(i + SIZE) % (2 * SIZE)], 1e-10);
  modes = solve(solver, soft);
  expect(same_doubles(modes->shapes, first, (size_t)2 * SIZE) && modes->squares[0] == lowest,
         "the same matrices gave other digits");
}

SUITE(eigen, TEST(repeated_and_rigid_modes_are_all_found_in_any_units),
      TEST(unknowns_without_mass_follow_the_others), TEST(what_has_no_frequency_is_refused),
      TEST(signs_hold_and_no_solve_depends_on_an_earlier_one))
