#include "solver/pde/samples.h"

#include "solver/base/numbers.h"
#include "solver/formula/derivative.h"

Samples samples_create(Arena *arena, const Region *region, Sampling sampling, int most_nodes,
                       int *most_points) {
  const Mesh *mesh = region->mesh;
  Box cells = region_cells(region, mesh_all_cells(mesh));
  int room =
      PetscMin(most_nodes, box_size(sampling == AT_NODES ? region_nodes(region, cells) : cells));
  int per_item = sampling == AT_NODES || sampling == AT_CELLS ? 1 : mesh_vertices(mesh);
  *most_points = room * per_item;
  Samples samples = {.region = region,
                     .sampling = sampling,
                     .per_item = per_item,
                     .is_plain = sampling == AT_NODES && region->side == INTERIOR,
                     .items = NEW(arena, Item, room),
                     .weights = NEW(arena, double, sampling == AT_CELLS ? 0 : *most_points)};
  // On a side, the inner vertices have no weight. They stand in the outer ones' place, so that no
  // formula is read off the boundary.
  int across = region->side == INTERIOR || sampling != AT_VERTICES ? 0 : 1 << region->side / 2;
  for (int v = 0; v < per_item; v++)
    samples.vertex[v] = region->side % 2 ? v | across : v & ~across;
  return samples;
}

// A node's weight along one axis, from the cells on either side of it.
static double node_weight(const Region *region, Box cells, int axis, int node) {
  if (axis >= region->mesh->dimension) return 1;
  const Span *spans = region->spans[axis];
  return (node > cells.low[axis] ? spans[node - 1].lumped[1] : 0) +
         (node < cells.high[axis] ? spans[node].lumped[0] : 0);
}

static void place_at_nodes(Samples *samples, const Patch *patch, Box cells) {
  const Region *region = samples->region;
  Box nodes = region_nodes(region, cells), rows = nodes;
  rows.high[0] = rows.low[0] + 1;
  int index[AXES];
  FOR_BOX(index, rows) {
    double across =
        node_weight(region, cells, 1, index[1]) * node_weight(region, cells, 2, index[2]);
    int node = box_place(patch->nodes, index);
    for (int i = nodes.low[0]; i < nodes.high[0]; i++, samples->count++) {
      samples->items[samples->count].node = node++;
      samples->weights[samples->count] = across * node_weight(region, cells, 0, i);
    }
  }
}

static void place_in_cells(Samples *samples, const Patch *patch, Box cells) {
  Item item = {0};
  double x[AXES], *weight = samples->weights;
  FOR_BOX(item.cell, cells) {
    item.node = item.cell[0] == cells.low[0] ? box_place(patch->nodes, item.cell) : item.node + 1;
    samples->items[samples->count++] = item;
    for (int q = 0; samples->sampling != AT_CELLS && q < samples->per_item; q++)
      *weight++ = (samples->sampling == AT_VERTICES ? region_vertex : region_point)(
          samples->region, item.cell, q, x);
  }
}

void samples_place(Samples *samples, const Patch *patch) {
  Box cells = region_cells(samples->region, patch->cells);
  samples->count = 0;
  if (box_size(cells) == 0) return;
  for (int v = 0; v < samples->per_item; v++)
    samples->offsets[v] = patch->vertex_offset[samples->vertex[v]];
  (samples->sampling == AT_NODES ? place_at_nodes : place_in_cells)(samples, patch, cells);
}

static inline Site site_of(const Samples *samples, const Item *item, int q) {
  Site site = {.cell = {item->cell[0], item->cell[1], item->cell[2]}};
  if (samples->sampling == AT_VERTICES)
    region_vertex(samples->region, site.cell, samples->vertex[q], site.x);
  if (samples->sampling == AT_GAUSS_POINTS) region_point(samples->region, site.cell, q, site.x);
  return site;
}

void samples_put_positions(const Samples *samples, Program *program) {
  program->changed |= READS_POSITION;
  size_t point = 0;
  for (int k = 0; program->ports[INPUT_POSITION].count && k < samples->count; k++)
    for (int q = 0; q < samples->per_item; q++) {
      Site site = site_of(samples, &samples->items[k], q);
      program_put_position(program, point++, &site);
    }
}

void samples_put_fields(const Samples *samples, const Environment *environment, Program *program) {
  if (!program_reads_fields(program)) return;
  program->changed |= READS_BLOCKS | READS_FIELD;
  size_t point = 0;
  for (int k = 0; k < samples->count; k++)
    for (int q = 0; q < samples->per_item; q++) {
      Site site = site_of(samples, &samples->items[k], q);
      program_put_fields(program, environment, point++, &site);
    }
}

static inline __attribute__((always_inline)) void
gather(const Samples *samples, const double *u, size_t states, int n, double *restrict to) {
  bool interpolates = n > 1 && samples->sampling == AT_GAUSS_POINTS;
  for (const Item *item = samples->items; item < samples->items + samples->count; item++) {
    double corners[MOST_VERTICES];
    for (int v = 0; v < n; v++) corners[v] = u[(item->node + samples->offsets[v]) * states];
    for (int q = 0; q < n; q++) {
      double value = interpolates ? samples->region->shape[q][0] * corners[0] : corners[q];
      for (int v = 1; interpolates && v < n; v++)
        value += samples->region->shape[q][v] * corners[v];
      *to++ = value;
    }
  }
}

void samples_put_states(const Samples *samples, const Assembly *assembly, Program *program) {
  size_t states = assembly->op->physics.states;
  FOR_PORTS(port, program, INPUT_STATE) {
    const double *u = assembly->u + port->index;
    if (samples->is_plain && states == 1)
      copy_doubles(port->values, u, samples->count);
    else
      WITH_CONSTANT_COUNT(n, samples->per_item, gather(samples, u, states, n, port->values));
    for (int k = 0; assembly->sizes && k < samples->count * samples->per_item; k++)
      port->values[k] = slope_point(port->values[k], assembly->sizes[port->index]);
    program->changed |= READS_STATE;
  }
}
