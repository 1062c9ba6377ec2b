#include "solver/pde/element.h"

#include "solver/base/numbers.h"

static const double GAUSS[2] = {0.21132486540518711775, 0.78867513459481288225};

static double measure(const Mesh *mesh, int axis, double x) {
  return axis == 0 ? pow(x, mesh->geometry) : 1;
}

static bool is_normal(const Region *region, int axis) {
  return region->side != INTERIOR && region->side / 2 == axis;
}

// How far along the cell Gauss point k lies on this axis.
static double point_share(const Region *region, int axis, int k) {
  return is_normal(region, axis) ? region->side % 2 : GAUSS[k];
}

static Span span_of(const Region *region, int axis, int cell) {
  const Mesh *mesh = region->mesh;
  const double *ends = mesh->coordinates[axis] + cell;
  double length = ends[1] - ends[0], inset = is_normal(region, axis) ? 0 : 1e-7 * length;
  Span span = {.end = {ends[0] + inset, ends[1] - inset}};
  for (int k = 0; k < 2; k++) {
    double share = point_share(region, axis, k);
    span.point[k] = (1 - share) * ends[0] + share * ends[1];
    span.weight[k] =
        measure(mesh, axis, span.point[k]) * (is_normal(region, axis) ? 1 : length) / 2;
    span.lumped[0] += span.weight[k] * (1 - share);
    span.lumped[1] += span.weight[k] * share;
  }
  return span;
}

// Vertex v's shape function at point q; differentiated along `derived` on a cell of unit size.
static double shape_at(const Region *region, int q, int v, int derived) {
  double value = 1;
  for (int axis = 0; axis < region->mesh->dimension; axis++) {
    double share = point_share(region, axis, vertex_bit(q, axis));
    if (axis == derived)
      value *= vertex_bit(v, axis) ? 1 : -1;
    else
      value *= vertex_bit(v, axis) ? share : 1 - share;
  }
  return value;
}

Region *region_create(Arena *arena, const Mesh *mesh, int side) {
  Region *region = NEW(arena, Region, 1);
  *region = (Region){.mesh = mesh, .side = side};
  for (int axis = 0; axis < mesh->dimension; axis++) {
    region->spans[axis] = NEW(arena, Span, mesh->cells[axis]);
    for (int cell = 0; cell < mesh->cells[axis]; cell++)
      region->spans[axis][cell] = span_of(region, axis, cell);
  }
  for (int q = 0; q < mesh_vertices(mesh); q++)
    for (int v = 0; v < mesh_vertices(mesh); v++) region->shape[q][v] = shape_at(region, q, v, -1);
  return region;
}

Box region_cells(const Region *region, Box cells) {
  if (region->side == INTERIOR) return cells;
  int axis = region->side / 2, layer = region->side % 2 ? region->mesh->cells[axis] - 1 : 0;
  bool touches = cells.low[axis] <= layer && layer < cells.high[axis];
  cells.low[axis] = layer;
  cells.high[axis] = layer + touches;
  return cells;
}

Box region_nodes(const Region *region, Box cells) {
  Box nodes = mesh_nodes_of(region->mesh, cells);
  if (region->side == INTERIOR) return nodes;
  int axis = region->side / 2;
  nodes.low[axis] += region->side % 2;
  nodes.high[axis] = nodes.low[axis] + 1;
  return nodes;
}

double region_point(const Region *region, const int cell[AXES], int q, double x[AXES]) {
  double weight = 1;
  for (int axis = 0; axis < AXES && region->spans[axis]; axis++) {
    const Span *span = &region->spans[axis][cell[axis]];
    x[axis] = span->point[vertex_bit(q, axis)];
    weight *= span->weight[vertex_bit(q, axis)];
  }
  return weight;
}

double region_vertex(const Region *region, const int cell[AXES], int vertex, double x[AXES]) {
  double weight = 1;
  for (int axis = 0; axis < region->mesh->dimension; axis++) {
    const Span *span = &region->spans[axis][cell[axis]];
    x[axis] = span->end[vertex_bit(vertex, axis)];
    weight *= span->lumped[vertex_bit(vertex, axis)];
  }
  return weight;
}

static double integrand(const Region *region, FormKind kind, int axis, int cell_x, int q, int test,
                        int trial) {
  if (kind == FORM_OUTFLOW)
    return (region->side % 2 ? 1 : -1) * region->shape[q][test] * region->shape[q][trial];
  const double *ends = region->mesh->coordinates[axis] + (axis == 0 ? cell_x : 0);
  double length = ends[1] - ends[0], slope = shape_at(region, q, test, axis) / length;
  return kind == FORM_ADVECTION ? -slope * region->shape[q][trial]
                                : slope * shape_at(region, q, trial, axis) / length;
}

static void fill_cell(const Region *region, FormKind kind, int axis, int cell_x, double *matrices) {
  const Mesh *mesh = region->mesh;
  int n = mesh_vertices(mesh), cell[AXES] = {cell_x, 0, 0};
  double x[AXES], *sum = matrices + (size_t)n * n * n;
  for (int q = 0; q < n; q++) {
    double weight = region_point(region, cell, q, x);
    for (int k = 0; k < n * n; k++) {
      for (int along = 0; along < mesh->dimension; along++)
        if (axis == ALL_AXES || axis == along)
          matrices[q * n * n + k] +=
              weight * integrand(region, kind, along, cell_x, q, k / n, k % n);
      sum[k] += matrices[q * n * n + k];
    }
  }
}

Form form_create(Arena *arena, const Region *region, FormKind kind, int axis) {
  const Mesh *mesh = region->mesh;
  size_t n = mesh_vertices(mesh), per_cell = (n + 1) * n * n;
  bool alike = mesh->geometry == CARTESIAN && !mesh->logarithmic;
  int cells = alike ? 1 : mesh->cells[0];
  Form form = {(int)n, alike ? 0 : per_cell, NEW(arena, double, cells *per_cell)};
  for (int cell = 0; cell < cells; cell++)
    fill_cell(region, kind, axis, cell, form.matrices + cell * per_cell);
  return form;
}
