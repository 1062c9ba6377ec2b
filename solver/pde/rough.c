#include "solver/pde/rough.h"

enum { ITEMS_PER_LEAF = 4 };

// Some items that lie near each other.
struct Cluster {
  Bounds bounds;
  double lengths[AXES]; // of the longest
};

static Cluster cluster_of(const Samples *samples, int item) {
  Cell cell;
  mesh_cell(samples->mesh, samples->items[item].at.cell, &cell);
  Cluster cluster = {bounds_within(cell_bounds(&cell, samples->items[item].rule->face)), {0}};
  for (int axis = 0; axis < AXES; axis++)
    cluster.lengths[axis] = cluster.bounds.high[axis] - cluster.bounds.low[axis];
  return cluster;
}

static void absorb(Cluster *cluster, Cluster other) {
  bounds_widen(&cluster->bounds, other.bounds.low, other.bounds.high, 0);
  for (int axis = 0; axis < AXES; axis++)
    cluster->lengths[axis] = PetscMax(cluster->lengths[axis], other.lengths[axis]);
}

Rough *rough_create(Arena *arena, const Samples *samples) {
  Rough rough = {.samples = samples,
                 .leaves = 1,
                 .items = buffer_create(arena),
                 .points = buffer_create(arena)};
  while (rough.leaves * ITEMS_PER_LEAF < samples->count) rough.leaves *= 2;
  rough.clusters = NEW(arena, Cluster, 2 * rough.leaves);
  for (int k = 0; k < 2 * rough.leaves; k++) rough.clusters[k].bounds = NO_BOUNDS;
  for (int k = 0; k < samples->count; k++)
    absorb(&rough.clusters[rough.leaves + k / ITEMS_PER_LEAF], cluster_of(samples, k));
  for (int k = 2 * rough.leaves - 1; k > 1; k--) absorb(&rough.clusters[k / 2], rough.clusters[k]);
  return COPY(arena, Rough, &rough, 1);
}

static bool is_smooth(Scanner *scanner, Cluster cluster) {
  Window window = window_of(cluster.bounds);
  return cluster.bounds.low[0] > cluster.bounds.high[0] ||
         scanner_is_smooth(scanner, &window, cluster.lengths);
}

static void find_rough(Scanner *scanner, Rough *rough, int branch) {
  const Samples *samples = rough->samples;
  if (is_smooth(scanner, rough->clusters[branch])) return;
  for (int k = 0; k < 2 && branch < rough->leaves; k++) find_rough(scanner, rough, 2 * branch + k);
  for (int k = 0; k < ITEMS_PER_LEAF && branch >= rough->leaves; k++) {
    RoughItem found = {(branch - rough->leaves) * ITEMS_PER_LEAF + k,
                       sub_points_count(rough->points), 0, true};
    if (found.item >= samples->count || is_smooth(scanner, cluster_of(samples, found.item)))
      continue;
    const Item *item = &samples->items[found.item];
    found.is_complete = subcell_points(scanner, samples->mesh,
                                       (Facet){item->at.cell, item->rule->face}, rough->points);
    found.end = sub_points_count(rough->points);
    buffer_append(rough->items, &found, sizeof found);
  }
}

void rough_update(Rough *rough, Scanner *scanner) {
  if (rough->generation == scanner->generation) return;
  rough->generation = scanner->generation;
  buffer_clear(rough->items);
  buffer_clear(rough->points);
  find_rough(scanner, rough, 1);
}
