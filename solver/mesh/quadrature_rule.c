// Gauss quadrature on reference cells and faces, and its map to a physical cell.
//
// Boxes take two Gauss-Legendre points along each axis, and simplices the symmetric rule of degree
// 2 (Hammer, Marlowe and Stroud 1956).
#include "solver/mesh/quadrature_rule.h"

#include "solver/base/numbers.h"
#include "solver/mesh/cell_map.h"
#include "solver/mesh/gauss_rule.h"

static const double GAUSS[2] = {0.21132486540518711775, 0.78867513459481288225};

// A simplex's point q is nearest its vertex q, and has this share of each other vertex.
static const double FAR_SHARE[] = {
    [2] = 0.21132486540518711775, [3] = 1.0 / 6, [4] = 0.13819660112501051518};

// Mixes the face's vertices: `far` of each, and the rest of one.
static void mix_vertices(const QuadratureRule *rule, int nearest, double far, double local[AXES]) {
  double home[AXES], other[AXES];
  shape_vertex(rule->shape, nearest, home);
  copy_doubles(local, home, AXES);
  for (int v = 0; v < MOST_VERTICES; v++) {
    shape_vertex(rule->shape, v, other);
    for (int axis = 0; axis < AXES && shape_face_has(rule->shape, rule->face, v); axis++)
      local[axis] += far * (other[axis] - home[axis]);
  }
}

static void place_point(QuadratureRule *rule, int q, int on_face) {
  CellShape shape = rule->shape;
  int dimension = shape_dimension(shape), nearest = rule->stand_ins[q];
  double local[AXES] = {0},
         size = shape_is_simplex(shape) ? 1.0 / (on_face == 4 ? 6 : on_face - 1) : 1;
  if (shape_is_simplex(shape)) mix_vertices(rule, nearest, FAR_SHARE[on_face], local);
  for (int axis = 0; !shape_is_simplex(shape) && axis < dimension; axis++)
    local[axis] = rule->face != INTERIOR && axis == rule->face / 2
                      ? rule->face % 2
                      : GAUSS[vertex_bit(nearest, axis)];
  rule->weights[q] = nearest == q ? size / on_face : 0;
  shape_values(shape, local, rule->values[q]);
  shape_slopes(shape, local, rule->slopes[q]);
  mix_vertices(rule, nearest, 2e-7 / on_face, local);
  shape_values(shape, local, rule->insides[q]);
}

static void fill_rule(QuadratureRule *rule, CellShape shape, int face) {
  int on_face = 0, first = 0;
  *rule = (QuadratureRule){.shape = shape, .face = face};
  while (!shape_face_has(shape, face, first)) first++;
  for (int v = 0; v < MOST_VERTICES; v++) {
    on_face += shape_face_has(shape, face, v);
    rule->stand_ins[v] = shape_face_has(shape, face, v) ? v : first;
  }
  for (int q = 0; q < MOST_VERTICES; q++) place_point(rule, q, on_face);
  for (int axis = 0; face != INTERIOR && axis < shape_dimension(shape); axis++)
    if (shape_is_simplex(shape))
      rule->normal[axis] = face == 0 ? 1 : -(axis + 1 == face);
    else if (axis == face / 2)
      rule->normal[axis] = face % 2 ? 1 : -1;
}

const QuadratureRule *rule_for(CellShape shape, int face) {
  static QuadratureRule rules[SHAPES][SIDES + 1];
  QuadratureRule *rule = &rules[shape][face + 1];
  if (rule->shape != shape) fill_rule(rule, shape, face);
  return rule;
}

void rule_cardinals(const QuadratureRule *rule, const double local[AXES],
                    double values[MOST_VERTICES]) {
  double stretched[AXES];
  int on_face = shape_vertices(rule->shape) - (rule->face != INTERIOR);
  for (int axis = 0; axis < AXES; axis++)
    stretched[axis] =
        shape_is_simplex(rule->shape) || (rule->face != INTERIOR && axis == rule->face / 2)
            ? local[axis]
            : (local[axis] - GAUSS[0]) / (GAUSS[1] - GAUSS[0]);
  shape_values(rule->shape, stretched, values);
  for (int q = 0; q < MOST_VERTICES; q++)
    if (rule->weights[q] == 0)
      values[q] = 0;
    else if (shape_is_simplex(rule->shape))
      values[q] = (values[q] - FAR_SHARE[on_face]) / (1 - on_face * FAR_SHARE[on_face]);
}

double cell_gradients(const Cell *cell, const double slopes[MOST_VERTICES][AXES],
                      double inverse[AXES][AXES], double gradients[MOST_VERTICES][AXES]) {
  double determinant = cell_metric(cell, slopes, inverse);
  memset(gradients, 0, MOST_VERTICES * sizeof *gradients);
  for (int v = 0; v < shape_vertices(cell->shape); v++)
    for (int a = 0; a < shape_dimension(cell->shape); a++)
      add_scaled(gradients[v], slopes[v][a], inverse[a], AXES);
  return determinant;
}

void rule_point(const QuadratureRule *rule, int q, const Cell *cell, Geometry geometry,
                QuadraturePoint *point) {
  double inverse[AXES][AXES],
      determinant = cell_gradients(cell, rule->slopes[q], inverse, point->gradients);
  cell_point(cell, rule->values[q], point->x);
  point->weight = rule->weights[q] * fabs(determinant) * radial_weight(geometry, point->x[0]);
  fill_doubles(point->normal, 0, AXES);
  if (rule->face != INTERIOR)
    point->weight *= face_normal(cell->shape, rule->face, inverse, point->normal);
}

double face_normal(CellShape shape, int face, const double inverse[AXES][AXES],
                   double normal[AXES]) {
  fill_doubles(normal, 0, AXES);
  for (int a = 0; a < AXES; a++)
    add_scaled(normal, rule_for(shape, face)->normal[a], inverse[a], AXES);
  double length = sqrt(dot(normal, normal, AXES));
  for (int axis = 0; axis < AXES; axis++) normal[axis] /= length;
  return length;
}

double facet_size(const Mesh *mesh, Facet facet) {
  Cell cell;
  mesh_cell(mesh, facet.cell, &cell);
  const GaussRule *rule = gauss_rule(cell.shape, facet.face, cell.offsets ? CURVED_ORDER + 1 : 2);
  double size = 0;
  for (int q = 0; q < rule->count; q++) {
    double x[AXES], inverse[AXES][AXES], normal[AXES],
        weight = fabs(cell_map(&cell, rule->local[q], inverse));
    cell_position(&cell, rule->local[q], x);
    if (facet.face != INTERIOR) weight *= face_normal(cell.shape, facet.face, inverse, normal);
    size += rule->weights[q] * weight * radial_weight(mesh->geometry, x[0]);
  }
  return size;
}

double part_size(const Mesh *mesh, const Part *part) {
  bool has_faces = part && part->dimension < mesh->dimension;
  double size = 0;
  for (int k = 0; k < (has_faces ? part->facet_count : mesh->cell_count); k++)
    if (!part || has_faces || part->holds[k])
      size += facet_size(mesh, has_faces ? part->facets[k] : (Facet){k, INTERIOR});
  return size * mesh_full_turn(mesh);
}
