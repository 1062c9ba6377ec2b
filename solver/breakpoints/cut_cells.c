// Finds the cut cells by descending a bounding-volume hierarchy with interval bounds.
#include "solver/breakpoints/cut_cells.h"

enum { ITEMS_PER_LEAF = 4 };

// Some items that lie near each other.
struct Cluster {
  Bounds bounds;
  double lengths[AXES]; // of the longest
};

static Cluster cluster_of(const Mesh *mesh, Facet facet) {
  Cell cell;
  mesh_cell(mesh, facet.cell, &cell);
  Cluster cluster = {bounds_within(cell_bounds(&cell, facet.face)), {0}};
  for (int axis = 0; axis < AXES; axis++)
    cluster.lengths[axis] = cluster.bounds.high[axis] - cluster.bounds.low[axis];
  return cluster;
}

static void absorb(Cluster *cluster, Cluster other) {
  bounds_widen(&cluster->bounds, other.bounds.low, other.bounds.high, 0);
  for (int axis = 0; axis < AXES; axis++)
    cluster->lengths[axis] = PetscMax(cluster->lengths[axis], other.lengths[axis]);
}

CutCells *cut_cells_create(Arena *arena, const Mesh *mesh, int order, const Facet *facets,
                           int count) {
  CutCells cut_cells = {.mesh = mesh,
                        .order = order,
                        .count = count,
                        .facets = facets,
                        .leaves = 1,
                        .items = buffer_create(arena),
                        .points = buffer_create(arena)};
  while (cut_cells.leaves * ITEMS_PER_LEAF < count) cut_cells.leaves *= 2;
  cut_cells.clusters = NEW(arena, Cluster, 2 * cut_cells.leaves);
  for (int k = 0; k < 2 * cut_cells.leaves; k++) cut_cells.clusters[k].bounds = NO_BOUNDS;
  for (int k = 0; k < count; k++)
    absorb(&cut_cells.clusters[cut_cells.leaves + k / ITEMS_PER_LEAF], cluster_of(mesh, facets[k]));
  for (int k = 2 * cut_cells.leaves - 1; k > 1; k--)
    absorb(&cut_cells.clusters[k / 2], cut_cells.clusters[k]);
  return COPY(arena, CutCells, &cut_cells, 1);
}

static bool is_smooth(Scanner *scanner, Cluster cluster) {
  Window window = window_of(cluster.bounds);
  return cluster.bounds.low[0] > cluster.bounds.high[0] ||
         scanner_is_smooth(scanner, &window, cluster.lengths);
}

static void find_cut_cells(Scanner *scanner, CutCells *cut_cells, int branch) {
  const Mesh *mesh = cut_cells->mesh;
  if (is_smooth(scanner, cut_cells->clusters[branch])) return;
  for (int k = 0; k < 2 && branch < cut_cells->leaves; k++)
    find_cut_cells(scanner, cut_cells, 2 * branch + k);
  for (int k = 0; k < ITEMS_PER_LEAF && branch >= cut_cells->leaves; k++) {
    CutCell found = {(branch - cut_cells->leaves) * ITEMS_PER_LEAF + k,
                     sub_points_count(cut_cells->points), 0, true};
    if (found.item >= cut_cells->count) continue;
    Facet facet = cut_cells->facets[found.item];
    if (is_smooth(scanner, cluster_of(mesh, facet))) continue;
    found.is_complete = subcell_points(scanner, mesh, facet, cut_cells->order, cut_cells->points);
    found.end = sub_points_count(cut_cells->points);
    buffer_append(cut_cells->items, &found, sizeof found);
  }
}

void cut_cells_update(CutCells *cut_cells, Scanner *scanner) {
  if (cut_cells->generation == scanner->generation) return;
  cut_cells->generation = scanner->generation;
  buffer_clear(cut_cells->items);
  buffer_clear(cut_cells->points);
  find_cut_cells(scanner, cut_cells, 1);
}
