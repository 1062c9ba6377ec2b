// Orders a raw mesh along Morton's curve. Neighbours then share the cache, and a run of nodes is a
// compact share for one rank.
#include "solver/mesh/raw_mesh.h"

#include "solver/base/numbers.h"

#include <stdint.h>

typedef struct {
  uint64_t key;
  int point;
} Ranked;

static int by_key(const void *first, const void *second) {
  const Ranked *a = first, *b = second;
  return a->key != b->key ? (a->key > b->key) - (a->key < b->key) : a->point - b->point;
}

static uint64_t curve_key(const double x[AXES], const double low[AXES], double size,
                          int dimension) {
  unsigned bits = 62U / (unsigned)dimension;
  uint64_t steps[AXES], key = 0;
  for (int axis = 0; axis < AXES; axis++)
    steps[axis] = (uint64_t)((x[axis] - low[axis]) / size * (double)((UINT64_C(1) << bits) - 1));
  while (bits--)
    for (int axis = 0; axis < PetscMin(dimension, AXES); axis++)
      key = key << 1U | ((steps[axis] >> bits) & 1U);
  return key;
}

// Returns each old point's new number plus 1, or 0 if it is dropped.
static const int *sort_points(Arena *arena, Arena *scratch, RawMesh *raw) {
  int *numbers = NEW(scratch, int, raw->point_count), count = 0;
  Ranked *ranked = NEW(scratch, Ranked, raw->point_count);
  double low[AXES] = {INFINITY, INFINITY, INFINITY}, size = 1e-300;
  for (const Element *e = raw->elements; e < raw->elements + raw->element_count; e++)
    for (int v = 0; shape_dimension(e->shape) == raw->dimension && v < shape_vertices(e->shape);
         v++)
      if (!numbers[e->nodes[v]]++) ranked[count++].point = e->nodes[v];
  for (int k = 0; k < count * AXES; k++)
    low[k % AXES] = fmin(low[k % AXES], raw->points[ranked[k / AXES].point][k % AXES]);
  for (int k = 0; k < count * AXES; k++)
    size = fmax(size, raw->points[ranked[k / AXES].point][k % AXES] - low[k % AXES]);
  for (int k = 0; k < count; k++)
    ranked[k].key = curve_key(raw->points[ranked[k].point], low, size, raw->dimension);
  qsort(ranked, count, sizeof *ranked, by_key);
  double(*points)[AXES] = arena_allocate(arena, count, sizeof *points);
  for (int k = 0; k < count; k++) {
    copy_doubles(points[k], raw->points[ranked[k].point], AXES);
    numbers[ranked[k].point] = k + 1;
  }
  raw->points = points;
  raw->point_count = count;
  return numbers;
}

// -1 if it has a point that was dropped.
static int lowest_node(const Element *element) {
  int lowest = element->nodes[0];
  for (int v = 1; v < shape_vertices(element->shape); v++)
    lowest = PetscMin(lowest, element->nodes[v]);
  return lowest;
}

void raw_mesh_sort(Arena *arena, RawMesh *raw) {
  SCOPED_ARENA(scratch);
  const int *numbers = sort_points(arena, scratch, raw);
  int *starts = NEW(scratch, int, raw->point_count + 1);
  Element *unsorted = COPY(scratch, Element, raw->elements, raw->element_count),
          *end = unsorted + raw->element_count;
  for (Element *e = unsorted; e < end; e++) {
    for (int v = 0; v < shape_vertices(e->shape); v++) e->nodes[v] = numbers[e->nodes[v]] - 1;
    if (lowest_node(e) >= 0) starts[lowest_node(e) + 1]++;
  }
  for (int n = 0; n < raw->point_count; n++) starts[n + 1] += starts[n];
  raw->element_count = starts[raw->point_count];
  for (const Element *e = unsorted; e < end; e++)
    if (lowest_node(e) >= 0) raw->elements[starts[lowest_node(e)]++] = *e;
}

const double *raw_mesh_find_duplicate_node(const RawMesh *raw) {
  for (int n = 1; n < raw->point_count; n++)
    if (same_doubles(raw->points[n], raw->points[n - 1], AXES)) return raw->points[n];
  return NULL;
}
