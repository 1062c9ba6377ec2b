// Maps quadrature points and basis functions from the reference cell into space. What a cell has in
// common with the one before it is not computed again.
#include "solver/fem/element_points.h"

#include "solver/base/numbers.h"
#include "solver/mesh/cell_map.h"
#include "solver/mesh/gauss_rule.h"

enum { LEAST_CAPACITY = 64 };

#define FOR_BASES(basis, points)                                                                   \
  for (Tabulation * (basis) = (points)->bases + 1; (basis) <= (points)->bases + MOST_ORDER;        \
       (basis)++)                                                                                  \
    if ((basis)->slopes)

ElementPoints *element_points_create(Arena *arena, const Space *space) {
  int capacity = 1;
  for (int axis = 0; axis < space->mesh->dimension; axis++) capacity *= space->order + 1;
  capacity = PetscMax(capacity, LEAST_CAPACITY);
  ElementPoints points = {.space = space,
                          .capacity = capacity,
                          .sites = NEW(arena, Site, capacity),
                          .weights = NEW(arena, double, capacity),
                          .reference_weights = NEW(arena, double, capacity),
                          .normals = arena_allocate(arena, capacity, sizeof(double[AXES]))};
  size_t entries = (size_t)capacity * space->width;
  for (unsigned order = 1; order <= MOST_ORDER; order++) {
    if (!((space->orders >> order) & 1U)) continue;
    points.bases[order].slopes = arena_allocate(arena, entries, sizeof(double[AXES]));
    for (int k = 0; k <= VALUE; k++) points.bases[order].tables[k] = NEW(arena, double, entries);
  }
  return COPY(arena, ElementPoints, &points, 1);
}

static void tabulate(ElementPoints *points, CellShape shape) {
  FOR_BASES(basis, points) {
    Lagrange lagrange = {shape, (int)(basis - points->bases)};
    size_t n = basis->count = lagrange_count(lagrange);
    for (int q = 0; q < points->count; q++)
      lagrange_evaluate(lagrange, points->sites[q].local, basis->tables[VALUE] + q * n,
                        basis->slopes + q * n);
  }
}

typedef struct {
  double inverse[AXES][AXES], determinant;
} Jacobian;

// Returns the ratio of the measure in space to that in the reference cell. A straight simplex keeps
// the Jacobian of its first point.
static double map_point(ElementPoints *points, const Cell *cell, int face, size_t q,
                        Jacobian *jacobian) {
  const Mesh *mesh = points->space->mesh;
  double(*inverse)[AXES] = jacobian->inverse;
  if (q == 0 || cell->offsets || !shape_is_simplex(cell->shape))
    jacobian->determinant = cell_map(cell, points->sites[q].local, inverse);
  double ratio = fabs(jacobian->determinant);
  if (face != INTERIOR) ratio *= face_normal(cell->shape, face, inverse, points->normals[q]);
  FOR_BASES(basis, points) {
    for (int axis = 0; axis < mesh->dimension; axis++)
      for (size_t k = q * basis->count; k < (q + 1) * basis->count; k++)
        basis->tables[axis][k] = basis->slopes[k][0] * inverse[0][axis] +
                                 basis->slopes[k][1] * inverse[1][axis] +
                                 basis->slopes[k][2] * inverse[2][axis];
  }
  return ratio * radial_weight(mesh->geometry, points->sites[q].x[0]);
}

void element_points_at_gauss(ElementPoints *points, Facet facet, bool wants_positions) {
  const Mesh *mesh = points->space->mesh;
  const GaussRule *rule =
      gauss_rule(mesh_shape(mesh, facet.cell), facet.face, points->space->order + 1);
  int kind = mesh_cell_kind(mesh, facet.cell);
  bool is_new_rule = rule != points->rule, is_new_kind = is_new_rule || kind != points->kind;
  Cell cell;
  Jacobian jacobian;
  points->count = rule->count;
  points->rule = rule;
  points->kind = kind;
  if (is_new_kind) points->geometry = (long)facet.cell * (SIDES + 1) + facet.face + 1;
  if (is_new_kind || wants_positions) mesh_cell(mesh, facet.cell, &cell);
  for (int q = 0; q < rule->count; q++) {
    points->sites[q].cell = facet.cell;
    if (is_new_rule) copy_doubles(points->sites[q].local, rule->local[q], AXES);
    if (is_new_rule) points->reference_weights[q] = rule->weights[q];
    if (wants_positions || (is_new_kind && mesh->geometry != CARTESIAN))
      cell_position(&cell, rule->local[q], points->sites[q].x);
  }
  if (is_new_rule) tabulate(points, cell.shape);
  for (int q = 0; is_new_kind && q < rule->count; q++)
    points->weights[q] = rule->weights[q] * map_point(points, &cell, facet.face, q, &jacobian);
}

void element_points_at(ElementPoints *points, Facet facet, const SubPoint *given, int count) {
  Cell cell;
  Jacobian jacobian;
  mesh_cell(points->space->mesh, facet.cell, &cell);
  points->count = count;
  points->rule = NULL;
  points->geometry = CUT_GEOMETRY;
  for (int q = 0; q < count; q++) points->sites[q] = given[q].site;
  tabulate(points, cell.shape);
  for (int q = 0; q < count; q++) {
    points->weights[q] = given[q].weight;
    points->reference_weights[q] =
        given[q].weight / map_point(points, &cell, facet.face, q, &jacobian);
  }
}
