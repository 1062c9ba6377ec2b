// Builds a cut cell's quadrature as nested one-dimensional Gauss rules, split at the breakpoints.
//
// This is quadrature by dimension reduction, as in Saye (2015):
//   integral of f = integral dz (integral dy (integral dx f)), each over the section of the cell.
#include "solver/breakpoints/subcell_quadrature.h"

#include "solver/base/numbers.h"
#include "solver/mesh/cell_map.h"
#include "solver/mesh/gauss_rule.h"

enum { PIECES_PER_LINE = 2000, MOST_POINTS = 200000 };

// The convex hull of some points: the cell or face, or a section of it.
typedef struct {
  int count;
  double points[MOST_VERTICES * MOST_VERTICES][AXES];
} Body;

typedef struct {
  Scanner *scanner;
  Cell cell;
  int number, face, gauss_points;
  int axis_count, axes[AXES]; // outermost first
  Buffer *breakpoints[AXES], *points;
  size_t first_byte;
  bool is_complete;
} Integral;

Bounds bounds_within(Bounds bounds) {
  for (int axis = 0; axis < AXES; axis++) {
    double length = bounds.high[axis] - bounds.low[axis],
           hair = fmin(length / 4, 1e-9 * length + 1e-15 * fabs(bounds.low[axis]));
    bounds.low[axis] += hair;
    bounds.high[axis] -= hair;
  }
  return bounds;
}

static Bounds bounds_of(const Body *body) {
  Bounds bounds = NO_BOUNDS;
  for (int k = 0; k < body->count; k++) bounds_widen(&bounds, body->points[k], body->points[k], 0);
  return bounds;
}

// The first body's points are the vertices in order, so its edges are known.
static void section_of(const Integral *integral, const Body *body, int level, double at,
                       Body *section) {
  int axis = integral->axes[level];
  bool has_diagonals = level == 0 && !shape_is_simplex(integral->cell.shape);
  section->count = 0;
  for (int a = 0; a < body->count; a++)
    for (int b = 0; b < body->count; b++) {
      const double *from = body->points[a], *to = body->points[b];
      if (!(from[axis] <= at && at < to[axis]) ||
          (has_diagonals && __builtin_popcount((unsigned)(a ^ b)) > 1))
        continue;
      double share = (at - from[axis]) / (to[axis] - from[axis]),
             *point = section->points[section->count++];
      for (int k = 0; k < AXES; k++)
        point[k] = k == axis ? at : from[k] + share * (to[k] - from[k]);
    }
}

// On the last axis a body is a segment, and only its ends matter.
static void keep_ends(Body *body, int axis) {
  int low = 0, high = 0;
  double last[AXES];
  for (int k = 1; k < body->count; k++) {
    if (body->points[k][axis] < body->points[low][axis]) low = k;
    if (body->points[k][axis] > body->points[high][axis]) high = k;
  }
  copy_doubles(last, body->points[high], AXES);
  memmove(body->points[0], body->points[low], sizeof last);
  copy_doubles(body->points[1], last, AXES);
  body->count = 2;
}

static void integrate(Integral *integral, Body *body, int level, double weight);

// Beside a jump the sections may grow as a square root does, as a disc's do. There the points are
// crowded towards the ends, by the cubic that is flat at both.
static void integrate_piece(Integral *integral, const Body *body, int level, double weight,
                            Breakpoint from, Breakpoint to) {
  bool crowds =
      level + 1 < integral->axis_count && (from.kind == BREAK_JUMP || to.kind == BREAK_JUMP);
  const GaussRule *rule = gauss_rule(
      SEGMENT, INTERIOR, PetscMin(integral->gauss_points + 2 * crowds, MOST_GAUSS_POINTS));
  for (int k = 0; k < rule->count; k++) {
    double s = rule->local[k][0], share = rule->weights[k] * (crowds ? 6 * s * (1 - s) : 1);
    Body section;
    section_of(integral, body, level,
               from.at + (to.at - from.at) * (crowds ? s * s * (3 - 2 * s) : s), &section);
    if (section.count) integrate(integral, &section, level + 1, weight * share * (to.at - from.at));
  }
}

// Between two corners of the body, its sections change linearly.
static void integrate_stretch(Integral *integral, const Body *body, int level, double weight,
                              double low, double high) {
  Body section;
  Line line = {.axis = integral->axes[level], .longest = INFINITY, .budget = PIECES_PER_LINE};
  Bounds within = bounds_within((Bounds){{low}, {high}});
  for (int end = 0; end < 2; end++) {
    section_of(integral, body, level, end ? within.high[0] : within.low[0], &section);
    if (!section.count) return;
    *(end ? &line.end : &line.start) = window_of(bounds_within(bounds_of(&section)));
  }
  Buffer *breakpoints = integral->breakpoints[level];
  buffer_clear(breakpoints);
  bool has_room = integral->points->size - integral->first_byte < MOST_POINTS * sizeof(SubPoint);
  if (!has_room || !line_find_breakpoints(integral->scanner, &line, breakpoints))
    integral->is_complete = false;
  for (int k = 0, count = breakpoints_count(breakpoints); k <= count; k++)
    integrate_piece(integral, body, level, weight,
                    k ? breakpoints_items(breakpoints)[k - 1] : (Breakpoint){low, BREAK_FEATURE},
                    k < count ? breakpoints_items(breakpoints)[k]
                              : (Breakpoint){high, BREAK_FEATURE});
}

static void integrate(Integral *integral, Body *body, int level, double weight) {
  if (level == integral->axis_count) {
    SubPoint point = {.site.cell = integral->number, .weight = weight};
    copy_doubles(point.site.x, body->points[0], AXES);
    buffer_append(integral->points, &point, sizeof point);
    return;
  }
  int axis = integral->axes[level];
  double corners[MOST_VERTICES * MOST_VERTICES];
  if (level > 0 && level + 1 == integral->axis_count) keep_ends(body, axis);
  for (int k = 0; k < body->count; k++) corners[k] = body->points[k][axis];
  qsort(corners, body->count, sizeof *corners, compare_doubles);
  for (int k = 1; k < body->count; k++)
    if (corners[k] - corners[k - 1] > 1e-8 * (corners[body->count - 1] - corners[0]))
      integrate_stretch(integral, body, level, weight, corners[k - 1], corners[k]);
}

// A face is followed along all axes but the one nearest its normal. Returns the size.
static double choose_axes(Integral *integral, const Mesh *mesh) {
  QuadraturePoint point = {0};
  double size = 0;
  int across = integral->face == INTERIOR ? -1 : 0;
  for (int q = 0; q < mesh->vertices; q++) {
    rule_point(rule_for(integral->cell.shape, integral->face), q, &integral->cell, mesh->geometry,
               &point);
    size += point.weight;
  }
  for (int axis = 1; across >= 0 && axis < mesh->dimension; axis++)
    if (fabs(point.normal[axis]) > fabs(point.normal[across])) across = axis;
  for (int axis = mesh->dimension - 1; axis >= 0; axis--)
    if (axis != across) integral->axes[integral->axis_count++] = axis;
  return size;
}

bool subcell_points(Scanner *scanner, const Mesh *mesh, Facet facet, int order, Buffer *points) {
  SCOPED_ARENA(scratch);
  Integral integral = {.scanner = scanner,
                       .number = facet.cell,
                       .face = facet.face,
                       .gauss_points = order + 2,
                       .points = points,
                       .first_byte = points->size,
                       .is_complete = true};
  Body body = {0};
  mesh_cell(mesh, facet.cell, &integral.cell);
  for (int v = 0; v < mesh->vertices; v++)
    if (shape_face_has(integral.cell.shape, facet.face, v))
      copy_doubles(body.points[body.count++], integral.cell.corners[v], AXES);
  double size = choose_axes(&integral, mesh), sum = 0;
  for (int level = 0; level < integral.axis_count; level++)
    integral.breakpoints[level] = buffer_create(scratch);
  integrate(&integral, &body, 0, 1);
  SubPoint *first = (void *)(points->data + integral.first_byte),
           *end = (void *)(points->data + points->size);
  for (SubPoint *point = first; point < end; point++) {
    cell_invert(&integral.cell, point->site.x, point->site.local);
    sum += point->weight *= radial_weight(mesh->geometry, point->site.x[0]);
  }
  for (SubPoint *point = first; point < end; point++) point->weight *= sum > 0 ? size / sum : 0;
  return integral.is_complete;
}

void subcell_points_if_cut(Scanner *scanner, const Mesh *mesh, Facet facet, Buffer *points) {
  Cell cell;
  mesh_cell(mesh, facet.cell, &cell);
  Bounds bounds = bounds_within(cell_bounds(&cell, facet.face));
  Window window = window_of(bounds);
  add_scaled(bounds.high, -1, bounds.low, AXES);
  buffer_clear(points);
  if (!scanner_is_smooth(scanner, &window, bounds.high))
    subcell_points(scanner, mesh, facet, 1, points);
}

Scanner *scanner_over_mesh(Arena *arena, const SharpFactors *sharp, const Environment *environment,
                           double t) {
  Scanner *scanner = scanner_create(arena, sharp);
  Window whole = mesh_window(environment->mesh);
  scanner_prepare(scanner, environment->parameters, &(Window){{interval_of(t, t)}}, &whole);
  return scanner;
}
