// Matérn fields, against their covariance functions.
#include "tests/unit/support.h"

#include "solver/field/matern.h"
#include "solver/mesh/mesh.h"

static Mesh *box_mesh(Arena *arena, int dimension, int cells) {
  Mesh *mesh = NEW(arena, Mesh, 1);
  *mesh = (Mesh){.dimension = dimension,
                 .cells = {cells, cells + 1, cells + 2},
                 .low = {1, 0, -1},
                 .high = {3, 1, 0}};
  for (int axis = 0; axis < dimension; axis++) {
    mesh->coordinates[axis] = NEW(arena, double, mesh->cells[axis] + 1);
    for (int i = 0; i <= mesh->cells[axis]; i++)
      mesh->coordinates[axis][i] =
          mesh->low[axis] + (mesh->high[axis] - mesh->low[axis]) * i / mesh->cells[axis];
  }
  mesh_finish_box(arena, mesh);
  return mesh;
}

static double distance_between(const Mesh *mesh, MaternLaw law, size_t a, size_t b) {
  double sum = 0;
  for (int axis = 0; axis < mesh->dimension; axis++) {
    size_t count = mesh_nodes_along(mesh, axis);
    sum += square((mesh->coordinates[axis][a % count] - mesh->coordinates[axis][b % count]) /
                  law.length[axis]);
    a /= count, b /= count;
  }
  return sqrt(sum);
}

// What the modes leave out is itself a covariance, so it is bounded by its diagonal, whose mean is
// about the share of variance that is reported as lost.
static void the_modes_give_the_stated_covariance(void **state) {
  const struct {
    int dimension, cells, modes;
    MaternLaw law;
    double least_share;
  } cases[] = {{1, 100, 80, {{0.5}, 0.5}, 0.985},
               {1, 100, 20, {{0.5}, 1.5}, 0.998},
               {2, 14, 150, {{0.8, 0.4}, 1.2}, 0.99},
               {3, 5, 150, {{1.5, 1.5, 1}, 2.5}, 0.998}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const Mesh *mesh = box_mesh(*state, cases[k].dimension, cases[k].cells);
    Matern *matern = NULL;
    expect_ok(matern_create(*state, mesh, cases[k].law, cases[k].modes, &matern));
    size_t nodes = mesh->node_count;
    double *modes = NEW(*state, double, nodes * matern->count),
           *unit = NEW(*state, double, 2 * matern->count), lost = 1 - matern->variance_share,
           mean = 0;
    unit[matern->count] = 1;
    for (int m = 0; m < matern->count; m++)
      matern_evaluate(matern, unit + matern->count - m, modes + m * nodes);
    expect(matern->variance_share > cases[k].least_share && lost > 0, "case %d keeps %g", k,
           matern->variance_share);
    double *missing = NEW(*state, double, nodes);
    fill_doubles(missing, 1, nodes);
    for (size_t n = 0; n < nodes * matern->count; n++) missing[n % nodes] -= square(modes[n]);
    for (size_t a = 0; a < nodes; a++)
      for (size_t b = a % 7; b <= a; b += 7) {
        double covariance = 0;
        for (int m = 0; m < matern->count; m++)
          covariance += modes[m * nodes + a] * modes[m * nodes + b];
        expect_near(missing[a], 0.02, 0.02);
        expect_near(
            covariance,
            matern_correlation(cases[k].law.smoothness, distance_between(mesh, cases[k].law, a, b)),
            sqrt(missing[a] * missing[b]) + 1e-12);
        if (a == b) mean += (1 - covariance) / (double)nodes;
      }
    if (cases[k].dimension == 1) expect_near(mean / lost, 1, 0.15);
  }
}

static void the_general_kernel_meets_the_closed_forms(void **state) {
  (void)state;
  for (int k = 0; k < 3; k++)
    expect_near(matern_correlation(k + 0.5 + 1e-9, 0.7), matern_correlation(k + 0.5, 0.7), 1e-8);
  expect_near(matern_correlation(0.5, 1), exp(-1), 1e-15);
}

SUITE(matern, TEST(the_modes_give_the_stated_covariance),
      TEST(the_general_kernel_meets_the_closed_forms))
