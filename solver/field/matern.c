// Computes the Karhunen-Loève modes of a Matérn field by Nyström's method.
//
// The eigenproblem, integral of C(x, y) e(y) dy = lambda e(x), becomes that of the symmetric matrix
// sqrt(w_i) C(x_i, x_j) sqrt(w_j) at Gauss-Legendre points. The field is sum of sqrt(lambda) z e.
#include "solver/field/matern.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"
#include "solver/mesh/mesh.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_integration.h>
#include <gsl/gsl_sf_bessel.h>

enum { NODES_AT_ONCE = 128 };

// The grid and the kernel are symmetric about the box's centre along each axis. So the eigenproblem
// splits into one for each combination of even and odd, over one corner of the grid.
typedef struct {
  const Mesh *mesh;
  MaternLaw law;
  Box corner;
  double *offset[AXES],
      *weight[AXES]; // of the grid's points: from the centre in [-1, 1], and summing to 1
} Grid;

typedef struct {
  double eigenvalue;
  int parity; // a bit for each axis along which the mode is odd
  const double *vector;
} Mode;

double matern_correlation(double smoothness, double distance) {
  double s = sqrt(2 * smoothness) * distance;
  if (s < 1e-9) return 1;
  if (smoothness == 0.5) return exp(-s);
  if (smoothness == 1.5) return (1 + s) * exp(-s);
  if (smoothness == 2.5) return (1 + s + s * s / 3) * exp(-s);
  return exp((1 - smoothness) * M_LN2 - lgamma(smoothness) + smoothness * log(s) +
             gsl_sf_bessel_lnKnu(smoothness, s));
}

static double extent_in_lengths(const Grid *grid, int axis) {
  return (grid->mesh->high[axis] - grid->mesh->low[axis]) /
         grid->law.length[axis]; // 0 if it is absent
}

// Shares the points among the axes as the modes' wave numbers are shared.
static void choose_points(const Grid *grid, int count, int points[AXES]) {
  static const double wanted[AXES][2] = {{256, 2.5}, {1600, 8}, {4096, 12}}; // least, and per mode
  int dimension = grid->mesh->dimension;
  double total = fmax(wanted[dimension - 1][0], wanted[dimension - 1][1] * count);
  for (int axis = 0; axis < AXES; axis++) points[axis] = axis < dimension ? 6 : 1;
  while ((double)points[0] * points[1] * points[2] < total) {
    int sparsest = 0;
    for (int axis = 1; axis < dimension; axis++)
      if (extent_in_lengths(grid, axis) / (points[axis] - 4) >
          1.000001 * extent_in_lengths(grid, sparsest) / (points[sparsest] - 4))
        sparsest = axis;
    points[sparsest] += 2;
  }
}

static void place_points(Arena *arena, Grid *grid, const int points[AXES]) {
  for (int axis = 0; axis < AXES; axis++) {
    gsl_integration_glfixed_table *rule = gsl_integration_glfixed_table_alloc(points[axis]);
    grid->offset[axis] = NEW(arena, double, points[axis]);
    grid->weight[axis] = NEW(arena, double, points[axis]);
    grid->corner.high[axis] = (points[axis] + 1) / 2;
    for (int k = 0; k < points[axis]; k++) {
      gsl_integration_glfixed_point(-1, 1, k, &grid->offset[axis][k], &grid->weight[axis][k], rule);
      grid->weight[axis][k] /= 2;
    }
    gsl_integration_glfixed_table_free(rule);
  }
}

static double root_weight(const Grid *grid, const int point[AXES]) {
  return sqrt(grid->weight[0][point[0]] * grid->weight[1][point[1]] * grid->weight[2][point[2]]);
}

static double sign_of(int parity, int reflection) {
  return __builtin_parity((unsigned)(parity & reflection)) ? -1 : 1;
}

// Axes are stretched by a few parts in ten million. That separates the equal eigenvalues of a cube,
// whose eigenvectors would otherwise depend on rounding, and so on the machine.
static double distance_to_image(const Grid *grid, const int a[AXES], const int b[AXES],
                                int reflection) {
  double sum = 0;
  for (int axis = 0; axis < AXES; axis++) {
    double apart = grid->offset[axis][a[axis]] -
                   (vertex_bit(reflection, axis) ? -1 : 1) * grid->offset[axis][b[axis]];
    if (apart != 0)
      sum += square(apart / 2 * extent_in_lengths(grid, axis) * (1 + 3e-7 * axis * axis));
  }
  return sqrt(sum);
}

static void add_pair(const Grid *grid, const int a[AXES], const int b[AXES], double *matrices) {
  size_t n = box_size(grid->corner), i = box_place(grid->corner, a), j = box_place(grid->corner, b);
  int classes = (1 << grid->mesh->dimension);
  for (int reflection = 0; j >= i && reflection < classes; reflection++) {
    double entry =
        root_weight(grid, a) * root_weight(grid, b) *
        matern_correlation(grid->law.smoothness, distance_to_image(grid, a, b, reflection));
    for (int parity = 0; parity < classes; parity++) {
      double *matrix = matrices + parity * n * n;
      matrix[j * n + i] = matrix[i * n + j] += sign_of(parity, reflection) * entry;
    }
  }
}

static int by_falling_eigenvalue(const void *a, const void *b) {
  return compare_doubles(&((const Mode *)b)->eigenvalue, &((const Mode *)a)->eigenvalue);
}

static PetscErrorCode find_modes(Arena *arena, const Grid *grid, Mode *modes) {
  size_t n = box_size(grid->corner), classes = (1 << grid->mesh->dimension);
  double *matrices = NEW(arena, double, classes *n *n), *values = NEW(arena, double, n);
  int a[AXES], b[AXES];
  FOR_BOX(a, grid->corner) {
    FOR_BOX(b, grid->corner) add_pair(grid, a, b, matrices);
  }
  for (size_t parity = 0; parity < classes; parity++) {
    PetscCall(dense_eigen((int)n, matrices + parity * n * n, values));
    for (size_t k = 0; k < n; k++)
      modes[parity * n + k] =
          (Mode){fmax(values[k], 0), (int)parity, matrices + (parity * n + k) * n};
  }
  qsort(modes, classes * n, sizeof *modes, by_falling_eigenvalue);
  return 0;
}

// An eigenvector's sign is arbitrary; it is fixed by a projection that no symmetry can make zero.
static void unfold(const Grid *grid, const int points[AXES], const Mode *mode, double *values) {
  double projection = 0;
  for (int k = 0; k < box_size(grid->corner); k++)
    projection += mode->vector[k] * (1.5 + sin(k * k));
  double scale = copysign(sqrt(mode->eigenvalue / (1 << grid->mesh->dimension)), projection);
  Box all = {.high = {points[0], points[1], points[2]}};
  int point[AXES], source[AXES];
  FOR_BOX(point, all) {
    int reflection = 0;
    for (int axis = 0; axis < AXES; axis++) {
      bool reflected = point[axis] >= grid->corner.high[axis];
      source[axis] = reflected ? points[axis] - 1 - point[axis] : point[axis];
      reflection |= reflected << axis;
    }
    *values++ = scale * sign_of(mode->parity, reflection) *
                mode->vector[box_place(grid->corner, source)] / root_weight(grid, source);
  }
}

// Lagrange's polynomials in barycentric form, with the weights of Wang and Xiang (2012).
static double *interpolation(Arena *arena, const Grid *grid, int axis, int points) {
  const Mesh *mesh = grid->mesh;
  const double *offset = grid->offset[axis];
  int nodes = mesh->is_box ? mesh_nodes_along(mesh, axis) : mesh->node_count;
  double *matrix = NEW(arena, double, (size_t)nodes *points);
  for (int i = 0; i < nodes; i++) {
    double *row = matrix + (size_t)i * points, sum = 0;
    double place = mesh->is_box ? mesh->coordinates[axis][i] : mesh->points[i][axis];
    double x = axis < mesh->dimension
                   ? 2 * (place - mesh->low[axis]) / (mesh->high[axis] - mesh->low[axis]) - 1
                   : 1;
    for (int k = 0; k < points; k++) {
      double weight = (k % 2 ? -1 : 1) * sqrt((1 - square(offset[k])) * grid->weight[axis][k]);
      sum += row[k] = weight / (x == offset[k] ? 1e-200 : x - offset[k]);
    }
    cblas_dscal(points, 1 / sum, row, 1);
  }
  return matrix;
}

PetscErrorCode matern_create(Arena *arena, const Mesh *mesh, MaternLaw law, int count,
                             Matern **created) {
  SCOPED_ARENA(scratch);
  Matern *matern = *created = NEW(arena, Matern, 1);
  Grid grid = {.mesh = mesh, .law = law};
  *matern = (Matern){.mesh = mesh, .count = count};
  choose_points(&grid, count, matern->points);
  place_points(scratch, &grid, matern->points);
  size_t total = (size_t)matern->points[0] * matern->points[1] * matern->points[2], room = 1;
  Mode *modes = NEW(scratch, Mode, total);
  PetscCall(find_modes(scratch, &grid, modes));
  matern->values = NEW(arena, double, total *count);
  for (int k = 0; k < count; k++) {
    unfold(&grid, matern->points, &modes[k], matern->values + k * total);
    matern->variance_share += modes[k].eigenvalue;
  }
  for (int axis = 0; axis < AXES; axis++) {
    matern->interpolation[axis] = interpolation(arena, &grid, axis, matern->points[axis]);
    room *= PetscMax(matern->points[axis], mesh->is_box ? mesh_nodes_along(mesh, axis)
                                           : axis       ? 0
                                                        : NODES_AT_ONCE);
  }
  for (int k = 0; k < 2; k++) matern->work[k] = NEW(arena, double, room);
  return 0;
}

// Each pass interpolates along the fastest axis and makes it the slowest, so three restore the
// order.
static void carry_to_box(const Matern *matern, int size, double *nodes) {
  for (int axis = 0; axis < AXES; axis++) {
    int points = matern->points[axis], lines = size / points,
        count = mesh_nodes_along(matern->mesh, axis);
    double *result = axis == AXES - 1 ? nodes : matern->work[(axis + 1) % 2];
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, lines, points, 1,
                matern->interpolation[axis], points, matern->work[axis % 2], points, 0, result,
                lines);
    size = count * lines;
  }
}

// A product of matrices interpolates along x for many nodes. Each then has its own y and z.
static void carry_to_mesh(const Matern *matern, double *nodes) {
  size_t nx = matern->points[0], ny = matern->points[1], nz = matern->points[2],
         count = matern->mesh->node_count;
  for (size_t first = 0; first < count; first += NODES_AT_ONCE) {
    size_t some = PetscMin(NODES_AT_ONCE, count - first);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)some, (int)(ny * nz), (int)nx, 1,
                matern->interpolation[0] + first * nx, (int)nx, matern->work[0], (int)nx, 0,
                matern->work[1], (int)(ny * nz));
    for (size_t n = first; n < first + some; n++) {
      nodes[n] = 0;
      for (size_t k = 0; k < nz; k++)
        nodes[n] += matern->interpolation[2][n * nz + k] *
                    dot(matern->work[1] + ((n - first) * nz + k) * ny,
                        matern->interpolation[1] + n * ny, ny);
    }
  }
}

void matern_evaluate(const Matern *matern, const double *coefficients, double *nodes) {
  int size = matern->points[0] * matern->points[1] * matern->points[2];
  cblas_dgemv(CblasRowMajor, CblasTrans, matern->count, size, 1, matern->values, size, coefficients,
              1, 0, matern->work[0], 1);
  if (matern->mesh->is_box)
    carry_to_box(matern, size, nodes);
  else
    carry_to_mesh(matern, nodes);
}
