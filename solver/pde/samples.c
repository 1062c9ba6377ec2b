#include "solver/pde/samples.h"

#include "solver/base/numbers.h"

static const double MOST_FORM_BYTES = 1e9;

static int points_per_item(const Mesh *mesh, Sampling sampling) {
  return sampling == AT_NODES || sampling == AT_CELLS ? 1 : mesh->vertices;
}

int samples_most_points(const Mesh *mesh, const Part *part, Sampling sampling,
                        const Patch *largest) {
  if (sampling == AT_NODES)
    return part ? PetscMin(part->node_count, largest->node_count) : largest->node_count;
  return points_per_item(mesh, sampling) *
         (part ? PetscMin(part->facet_count, SIDES * largest->cell_count) : largest->cell_count);
}

static void list_items(Arena *arena, const Patch *patch, const Part *part, Samples *samples) {
  samples->items = NEW(arena, Item, samples_most_points(patch->mesh, part, AT_CELLS, patch));
  for (int k = 0; k < (part ? part->facet_count : patch->cell_count); k++) {
    int number = part ? patch_find_cell(patch, part->facets[k].cell) : k;
    if (number < 0) continue;
    PatchCell at = patch_cell(patch, number);
    samples->items[samples->count++] = (Item){
        at, rule_for(mesh_shape(patch->mesh, at.cell), part ? part->facets[k].face : INTERIOR), 0};
  }
}

// Remembers one recent item for each kind of cell.
static void find_likenesses(Arena *arena, Samples *samples) {
  SCOPED_ARENA(scratch);
  int *recent = NEW(scratch, int, samples->count), *likenesses = NEW(scratch, int, samples->count);
  for (int k = 0; k < samples->count; k++) {
    Item *item = &samples->items[k];
    int kind = mesh_cell_kind(samples->mesh, item->at.cell), *slot = &recent[kind % samples->count];
    const Item *other = &samples->items[*slot];
    bool is_alike = *slot < k && other->rule == item->rule &&
                    mesh_cell_kind(samples->mesh, other->at.cell) == kind;
    item->likeness = is_alike ? other->likeness : samples->likeness_count++;
    if (!is_alike) likenesses[item->likeness] = *slot = k;
  }
  samples->likenesses = COPY(arena, int, likenesses, samples->likeness_count);
}

// A vertex's weight is the integral of its shape function.
static void weigh_item(const Samples *samples, const Item *item, bool lumps, double *weights) {
  const Mesh *mesh = samples->mesh;
  Cell cell;
  RulePoint point;
  mesh_cell(mesh, item->at.cell, &cell);
  for (int q = 0; q < mesh->vertices; q++) {
    rule_point(item->rule, q, &cell, mesh->geometry, &point);
    if (lumps) add_scaled(weights, point.weight, item->rule->values[q], mesh->vertices);
    if (!lumps) weights[q] = point.weight;
  }
}

static void weigh(Arena *arena, Samples *samples) {
  size_t n = samples->mesh->vertices;
  samples->weights = NEW(arena, double, samples->count *n);
  for (int k = 0; k < samples->count; k++) {
    int model = samples->likenesses[samples->items[k].likeness];
    if (model == k)
      weigh_item(samples, &samples->items[k], samples->sampling == AT_VERTICES,
                 samples->weights + k * n);
    else
      copy_doubles(samples->weights + k * n, samples->weights + model * n, n);
  }
}

static Samples sample_nodes(Arena *arena, const Patch *patch, const Part *part) {
  static const int itself[1] = {0};
  SCOPED_ARENA(scratch);
  Samples vertices = samples_create(scratch, patch, part, AT_VERTICES, true);
  int most = samples_most_points(patch->mesh, part, AT_NODES, patch), n = vertices.per_item;
  Samples samples = {.mesh = patch->mesh,
                     .sampling = AT_NODES,
                     .per_item = 1,
                     .items = NEW(arena, Item, most),
                     .is_plain = !part,
                     .weights = NEW(arena, double, most)};
  double *weights = NEW(scratch, double, patch->node_count);
  for (size_t k = 0; k < (size_t)vertices.count * n; k++) {
    PatchCell at = vertices.items[k / n].at;
    weights[at.base + at.corners[k % n]] += vertices.weights[k];
  }
  for (int node = 0; node < patch->node_count; node++) {
    if (part && weights[node] == 0) continue;
    samples.items[samples.count].at = (PatchCell){.base = node, .corners = itself};
    samples.weights[samples.count++] = weights[node];
  }
  return samples;
}

Samples samples_create(Arena *arena, const Patch *patch, const Part *part, Sampling sampling,
                       bool weighs) {
  if (sampling == AT_NODES) return sample_nodes(arena, patch, part);
  Samples samples = {.mesh = patch->mesh,
                     .nodes = patch->nodes,
                     .sampling = sampling,
                     .per_item = points_per_item(patch->mesh, sampling)};
  list_items(arena, patch, part, &samples);
  find_likenesses(arena, &samples);
  if (weighs) weigh(arena, &samples);
  return samples;
}

const double *samples_forms(Arena *arena, const Samples *samples, Form form) {
  size_t size = (size_t)samples->per_item * samples->mesh->vertices * samples->mesh->vertices;
  if ((double)size * samples->likeness_count * sizeof(double) > MOST_FORM_BYTES) return NULL;
  double *forms = NEW(arena, double, size * samples->likeness_count);
  for (int k = 0; k < samples->likeness_count; k++) {
    const Item *item = &samples->items[samples->likenesses[k]];
    form_fill(form, samples->mesh, item->at.cell, item->rule, samples->per_item > 1,
              forms + k * size);
  }
  return forms;
}

void samples_find_gradients(Arena *arena, Samples *samples) {
  size_t n = samples->per_item;
  samples->gradients =
      arena_allocate(arena, samples->likeness_count * n * n, sizeof *samples->gradients);
  for (size_t k = 0; k < samples->likeness_count * n; k++) {
    const Item *item = &samples->items[samples->likenesses[k / n]];
    double local[AXES], slopes[MOST_VERTICES][AXES], inverse[AXES][AXES],
        gradients[MOST_VERTICES][AXES] = {{0}};
    Cell cell;
    mesh_cell(samples->mesh, item->at.cell, &cell);
    shape_vertex(cell.shape, item->rule->stand_ins[k % n], local);
    shape_slopes(cell.shape, local, slopes);
    cell_gradients(&cell, samples->sampling == AT_VERTICES ? slopes : item->rule->slopes[k % n],
                   inverse, gradients);
    memcpy(samples->gradients + k * n, gradients, n * sizeof *gradients);
  }
}
