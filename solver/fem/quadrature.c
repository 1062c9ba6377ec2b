// Lays out a patch's quadrature points, weights and element matrices, once for congruent cells.
#include "solver/fem/quadrature.h"

#include "solver/base/numbers.h"

static const double MOST_FORM_BYTES = 1e9;

static int points_per_item(const Mesh *mesh, QuadratureScheme scheme) {
  return scheme == AT_NODES || scheme == AT_CELLS ? 1 : mesh->vertices;
}

int quadrature_most_points(const Mesh *mesh, const Part *part, QuadratureScheme scheme,
                           const Patch *largest) {
  if (scheme == AT_NODES)
    return part ? PetscMin(part->node_count, largest->node_count) : largest->node_count;
  return points_per_item(mesh, scheme) *
         (part ? PetscMin(part->facet_count, SIDES * largest->cell_count) : largest->cell_count);
}

static void list_items(Arena *arena, const Patch *patch, const Part *part, Quadrature *quadrature) {
  quadrature->items =
      NEW(arena, MeshEntity, quadrature_most_points(patch->mesh, part, AT_CELLS, patch));
  for (int k = 0; k < (part ? part->facet_count : patch->cell_count); k++) {
    int number = part ? patch_find_cell(patch, part->facets[k].cell) : k;
    if (number < 0) continue;
    PatchCell at = patch_cell(patch, number);
    quadrature->items[quadrature->count++] = (MeshEntity){
        at, rule_for(mesh_shape(patch->mesh, at.cell), part ? part->facets[k].face : INTERIOR), 0};
  }
}

// Remembers one recent item for each kind of cell.
static void find_congruences(Arena *arena, Quadrature *quadrature) {
  SCOPED_ARENA(scratch);
  int *recent = NEW(scratch, int, quadrature->count),
      *representatives = NEW(scratch, int, quadrature->count);
  for (int k = 0; k < quadrature->count; k++) {
    MeshEntity *item = &quadrature->items[k];
    int kind = mesh_cell_kind(quadrature->mesh, item->at.cell),
        *slot = &recent[kind % quadrature->count];
    const MeshEntity *other = &quadrature->items[*slot];
    bool is_alike = *slot < k && other->rule == item->rule &&
                    mesh_cell_kind(quadrature->mesh, other->at.cell) == kind;
    item->congruence = is_alike ? other->congruence : quadrature->congruence_count++;
    if (!is_alike) representatives[item->congruence] = *slot = k;
  }
  quadrature->representatives = COPY(arena, int, representatives, quadrature->congruence_count);
}

// A vertex's weight is the integral of its shape function.
static void weigh_item(const Quadrature *quadrature, const MeshEntity *item, bool lumps,
                       double *weights) {
  const Mesh *mesh = quadrature->mesh;
  Cell cell;
  QuadraturePoint point;
  mesh_cell(mesh, item->at.cell, &cell);
  for (int q = 0; q < mesh->vertices; q++) {
    rule_point(item->rule, q, &cell, mesh->geometry, &point);
    if (lumps) add_scaled(weights, point.weight, item->rule->values[q], mesh->vertices);
    if (!lumps) weights[q] = point.weight;
  }
}

static void weigh(Arena *arena, Quadrature *quadrature) {
  size_t n = quadrature->mesh->vertices;
  quadrature->weights = NEW(arena, double, quadrature->count *n);
  for (int k = 0; k < quadrature->count; k++) {
    int model = quadrature->representatives[quadrature->items[k].congruence];
    if (model == k)
      weigh_item(quadrature, &quadrature->items[k], quadrature->scheme == AT_VERTICES,
                 quadrature->weights + k * n);
    else
      copy_doubles(quadrature->weights + k * n, quadrature->weights + model * n, n);
  }
}

static Quadrature nodal_quadrature(Arena *arena, const Patch *patch, const Part *part) {
  static const int itself[1] = {0};
  SCOPED_ARENA(scratch);
  Quadrature vertices = quadrature_create(scratch, patch, part, AT_VERTICES, true);
  int most = quadrature_most_points(patch->mesh, part, AT_NODES, patch), n = vertices.per_item;
  Quadrature quadrature = {.mesh = patch->mesh,
                           .scheme = AT_NODES,
                           .per_item = 1,
                           .items = NEW(arena, MeshEntity, most),
                           .is_plain = !part,
                           .weights = NEW(arena, double, most)};
  double *weights = NEW(scratch, double, patch->node_count);
  for (size_t k = 0; k < (size_t)vertices.count * n; k++) {
    PatchCell at = vertices.items[k / n].at;
    weights[at.base + at.corners[k % n]] += vertices.weights[k];
  }
  for (int node = 0; node < patch->node_count; node++) {
    if (part && weights[node] == 0) continue;
    quadrature.items[quadrature.count].at = (PatchCell){.base = node, .corners = itself};
    quadrature.weights[quadrature.count++] = weights[node];
  }
  return quadrature;
}

Quadrature quadrature_create(Arena *arena, const Patch *patch, const Part *part,
                             QuadratureScheme scheme, bool weighs) {
  if (scheme == AT_NODES) return nodal_quadrature(arena, patch, part);
  Quadrature quadrature = {.mesh = patch->mesh,
                           .nodes = patch->nodes,
                           .scheme = scheme,
                           .per_item = points_per_item(patch->mesh, scheme)};
  list_items(arena, patch, part, &quadrature);
  find_congruences(arena, &quadrature);
  if (weighs) weigh(arena, &quadrature);
  return quadrature;
}

const double *quadrature_forms(Arena *arena, const Quadrature *quadrature, BilinearForm form) {
  size_t size =
      (size_t)quadrature->per_item * quadrature->mesh->vertices * quadrature->mesh->vertices;
  if ((double)size * quadrature->congruence_count * sizeof(double) > MOST_FORM_BYTES) return NULL;
  double *forms = NEW(arena, double, size * quadrature->congruence_count);
  for (int k = 0; k < quadrature->congruence_count; k++) {
    const MeshEntity *item = &quadrature->items[quadrature->representatives[k]];
    bilinear_form_fill(form, quadrature->mesh, item->at.cell, item->rule, quadrature->per_item > 1,
                       forms + k * size);
  }
  return forms;
}

void quadrature_find_gradients(Arena *arena, Quadrature *quadrature) {
  size_t n = quadrature->per_item;
  quadrature->gradients =
      arena_allocate(arena, quadrature->congruence_count * n * n, sizeof *quadrature->gradients);
  for (size_t k = 0; k < quadrature->congruence_count * n; k++) {
    const MeshEntity *item = &quadrature->items[quadrature->representatives[k / n]];
    double local[AXES], slopes[MOST_VERTICES][AXES], inverse[AXES][AXES],
        gradients[MOST_VERTICES][AXES] = {{0}};
    Cell cell;
    mesh_cell(quadrature->mesh, item->at.cell, &cell);
    shape_vertex(cell.shape, item->rule->stand_ins[k % n], local);
    shape_slopes(cell.shape, local, slopes);
    cell_gradients(&cell, quadrature->scheme == AT_VERTICES ? slopes : item->rule->slopes[k % n],
                   inverse, gradients);
    memcpy(quadrature->gradients + k * n, gradients, n * sizeof *gradients);
  }
}
