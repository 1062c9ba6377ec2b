// Point location: by binary search in a box, and by a bounding-volume hierarchy in other meshes.
#include "solver/mesh/locate.h"

#include "solver/base/numbers.h"
#include "solver/mesh/cell_map.h"

enum { CELLS_PER_LEAF = 8 };

// A binary tree over runs of cells, which lie near each other. Branch k has children 2 k and 2 k
// + 1.
struct Locator {
  int leaves; // a power of two
  Bounds *bounds;
};

static double diameter(Bounds bounds) {
  return hypot(hypot(bounds.high[0] - bounds.low[0], bounds.high[1] - bounds.low[1]),
               bounds.high[2] - bounds.low[2]);
}

static double reach_of(const Mesh *mesh, Bounds cell) {
  double reach = 0.1 * diameter(cell) * (1 << mesh->refinements);
  for (int axis = 0; axis < mesh->dimension; axis++)
    reach = PetscMin(reach, 0.05 * (mesh->high[axis] - mesh->low[axis]));
  return reach;
}

const Locator *locator_create(Arena *arena, const Mesh *mesh) {
  Locator locator = {.leaves = 1};
  while (locator.leaves * CELLS_PER_LEAF < mesh->cell_count) locator.leaves *= 2;
  locator.bounds = NEW(arena, Bounds, 2 * locator.leaves);
  for (int k = 0; k < 2 * locator.leaves; k++) locator.bounds[k] = NO_BOUNDS;
  for (int c = 0; c < mesh->cell_count; c++) {
    Cell cell;
    mesh_cell(mesh, c, &cell);
    Bounds bounds = cell_curved_bounds(&cell);
    bounds_widen(&locator.bounds[locator.leaves + c / CELLS_PER_LEAF], bounds.low, bounds.high,
                 reach_of(mesh, bounds));
  }
  for (int k = 2 * locator.leaves - 1; k > 1; k--)
    bounds_widen(&locator.bounds[k / 2], locator.bounds[k].low, locator.bounds[k].high, 0);
  return COPY(arena, Locator, &locator, 1);
}

typedef struct {
  const Mesh *mesh;
  const double *x;
  Site nearest;
  double distance, share;
} Query;

static bool is_within(Bounds bounds, const double x[AXES], double margin) {
  for (int axis = 0; axis < AXES; axis++)
    if (!(x[axis] >= bounds.low[axis] - margin && x[axis] <= bounds.high[axis] + margin))
      return false;
  return true;
}

// Clamping moves a point along the cell's own axes, which in a skewed cell are not the shortest
// way. So the point is slid along the boundary, towards each vertex in turn.
static void slide_nearer(const Cell *cell, const double x[AXES], Site *site) {
  for (int turn = 0; turn < 4 * shape_vertices(cell->shape); turn++) {
    int v = turn % shape_vertices(cell->shape);
    double way[AXES], miss[AXES], vertex[AXES];
    for (int axis = 0; axis < AXES; axis++) {
      way[axis] = cell->corners[v][axis] - site->x[axis];
      miss[axis] = x[axis] - site->x[axis];
    }
    double share = dot(way, miss, AXES) / dot(way, way, AXES);
    if (!(share > 1e-12)) continue;
    shape_vertex(cell->shape, v, vertex);
    for (int axis = 0; axis < AXES; axis++)
      site->local[axis] += fmin(share, 1) * (vertex[axis] - site->local[axis]);
    cell_position(cell, site->local, site->x);
  }
}

static void try_cell(Query *query, int number) {
  Cell cell;
  mesh_cell(query->mesh, number, &cell);
  Bounds bounds = cell_curved_bounds(&cell);
  double size = diameter(bounds);
  if (!is_within(bounds, query->x, fmin(reach_of(query->mesh, bounds), query->distance))) return;
  Site site = {.cell = number};
  cell_invert(&cell, query->x, site.local);
  shape_clamp(cell.shape, site.local);
  cell_position(&cell, site.local, site.x);
  slide_nearer(&cell, query->x, &site);
  double distance =
      hypot(hypot(site.x[0] - query->x[0], site.x[1] - query->x[1]), site.x[2] - query->x[2]);
  if (distance < 1e-12 * size) {
    distance = 0;
    copy_doubles(site.x, query->x, AXES);
  }
  if (distance < query->distance)
    *query =
        (Query){query->mesh, query->x, site, distance, distance / reach_of(query->mesh, bounds)};
}

static void search(Query *query, int branch) {
  const Locator *locator = query->mesh->locator;
  if (query->distance == 0 || !is_within(locator->bounds[branch], query->x, 0)) return;
  for (int k = 0; k < 2 && branch < locator->leaves; k++) search(query, 2 * branch + k);
  for (int k = 0; k < CELLS_PER_LEAF && branch >= locator->leaves; k++) {
    int cell = (branch - locator->leaves) * CELLS_PER_LEAF + k;
    if (cell < query->mesh->cell_count && query->distance > 0) try_cell(query, cell);
  }
}

static double locate_in_box(const Mesh *mesh, Site *site) {
  Site found = {.t = site->t};
  for (int axis = mesh->dimension - 1; axis >= 0; axis--) {
    const double *edges = mesh->coordinates[axis];
    int cells = mesh->cells[axis];
    double x = found.x[axis] = clamp(site->x[axis], edges[0], edges[cells]);
    int i = find_interval(edges, cells + 1, x);
    double length = edges[i + 1] - edges[i];
    if (!(fabs(x - site->x[axis]) <= fmin(1e-9 * (edges[cells] - edges[0]), 0.05 * length)))
      return INFINITY;
    found.local[axis] = (x - edges[i]) / length;
    found.cell = found.cell * cells + i;
  }
  *site = found;
  return 0;
}

double mesh_locate(const Mesh *mesh, Site *site) {
  if (mesh->is_box) return locate_in_box(mesh, site);
  Query query = {mesh, site->x, *site, INFINITY, INFINITY};
  search(&query, 1);
  query.nearest.t = site->t;
  *site = query.nearest;
  return query.share;
}
