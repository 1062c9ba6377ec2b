#include "solver/pde/tree/leaf.h"

#include "solver/base/numbers.h"

// An entry of the patch's matrix, and where it goes.
typedef struct {
  int from, to;
  int known; // the column's node, if its value is prescribed
} Route;

typedef struct {
  const Datum *datum;
  int node;
  double weights[MOST_VERTICES];
} Reading;

struct Leaf {
  const Operator *op;
  Patch patch;
  int *rows;
  double *known; // by node; 0 where it is not prescribed
  int free_count, known_count, reading_count;
  Route *free_routes, *known_routes;
  Reading *readings;
};

static void find_routes(Arena *arena, Leaf *leaf) {
  SCOPED_ARENA(scratch);
  Box nodes = leaf->patch.nodes;
  Route *free_routes = NULL, *known_routes = NULL;
  int node[AXES], other[AXES], from = 0;
  for (int k = 0; k < leaf->op->diagonal_count; k++) {
    FOR_BOX(node, nodes) {
      for (int axis = 0; axis < AXES; axis++)
        other[axis] = node[axis] + leaf->op->diagonals[k].offset[axis];
      int row = leaf->rows[box_place(nodes, node)], there = box_place(nodes, other);
      int column = row && box_holds(nodes, other) ? leaf->rows[there] : -1;
      if (column == 0)
        APPEND(scratch, known_routes, leaf->known_count, (Route){from, row_start(row), there});
      if (column > 0 && column < row)
        APPEND(scratch, free_routes, leaf->free_count, (Route){from, row_start(row) + column, 0});
      from++;
    }
  }
  leaf->free_routes = COPY(arena, Route, free_routes, leaf->free_count);
  leaf->known_routes = COPY(arena, Route, known_routes, leaf->known_count);
}

Leaf *leaf_create(Arena *arena, const Operator *op, Box cells, const int *rows,
                  const Datum *const *data, int count) {
  Leaf *leaf = NEW(arena, Leaf, 1);
  *leaf = (Leaf){.op = op,
                 .patch = patch_create(op->physics.mesh, cells),
                 .reading_count = count,
                 .readings = NEW(arena, Reading, count)};
  leaf->rows = COPY(arena, int, rows, leaf->patch.node_count);
  leaf->known = NEW(arena, double, leaf->patch.node_count);
  find_routes(arena, leaf);
  for (int k = 0; k < count; k++) {
    const Site *site = &data[k]->site;
    leaf->readings[k] =
        (Reading){.datum = data[k], .node = box_place(leaf->patch.nodes, site->cell)};
    mesh_shape_values(op->physics.mesh, site->cell, site->x, leaf->readings[k].weights);
  }
  return leaf;
}

static size_t work_size(const Operator *op, int nodes) {
  return (size_t)nodes * (2 + op->diagonal_count);
}

LeafTools leaf_tools_create(Arena *arena, const Operator *op, const Environment *environment,
                            int most_nodes) {
  LeafTools tools = {.assembler =
                         assembler_create(arena, op, environment, ONCE | PER_SOLVE, most_nodes),
                     .work = NEW(arena, double, work_size(op, most_nodes))};
  for (int side = 0; side < SIDES; side++)
    tools.values[side] =
        coefficient_gauge(arena, environment, &op->physics.equations[0].boundary[side].given);
  return tools;
}

void leaf_refresh(Leaf *leaf, const LeafTools *tools) {
  const Physics *physics = &leaf->op->physics;
  int node[AXES], n = 0;
  FOR_BOX(node, leaf->patch.nodes) {
    if (leaf->rows[n++]) continue;
    ptrdiff_t side = physics_value_at(physics, 0, node) - physics->equations[0].boundary;
    Site site = site_at_node(physics->mesh, node);
    leaf->known[n - 1] = gauge_read(tools->values[side], &site, NULL);
  }
}

static void add_misfit(const Leaf *leaf, const Reading *reading, Dual *summary) {
  int rows[MOST_VERTICES + 1] = {0}, count = 1;
  double factors[MOST_VERTICES + 1] = {reading->datum->offset};
  for (int v = 0; v < mesh_vertices(leaf->op->physics.mesh); v++) {
    int node = reading->node + leaf->patch.vertex_offset[v];
    double factor = reading->datum->gain * reading->weights[v];
    factors[0] += factor * leaf->known[node];
    if (!leaf->rows[node]) continue;
    rows[count] = leaf->rows[node];
    factors[count++] = factor;
  }
  for (int a = 0; a < count; a++)
    for (int b = 0; b <= a; b++)
      summary[entry_place(rows[a], rows[b])].q += factors[a] * factors[b];
}

bool leaf_add(const Leaf *leaf, const LeafTools *tools, Dual *summary) {
  double *work = tools->work;
  int nodes = leaf->patch.node_count;
  Sums sums = {.residual = work, .reaction = work + nodes, .matrix = work + 2 * (size_t)nodes};
  Assembly assembly = {.op = leaf->op, .patch = &leaf->patch, .sums = sums};
  fill_doubles(work, 0, work_size(leaf->op, nodes));
  assembler_place(tools->assembler, &leaf->patch);
  assembler_read_unknowns(tools->assembler);
  assemble(tools->assembler, &assembly);
  for (int n = 0; n < nodes; n++) {
    Dual *row = summary + row_start(leaf->rows[n]);
    row[ROW_OF_ONE].s = sums.residual[n];
    row[ROW_OF_ZERO].s = -sums.reaction[n];
  }
  for (int k = 0; k < leaf->free_count; k++)
    summary[leaf->free_routes[k].to].s = sums.matrix[leaf->free_routes[k].from];
  for (int k = 0; k < leaf->known_count; k++) {
    Route route = leaf->known_routes[k];
    summary[route.to + ROW_OF_ONE].s += sums.matrix[route.from] * leaf->known[route.known];
    summary[route.to + ROW_OF_ZERO].s += sums.matrix[route.from];
  }
  for (int k = 0; k < leaf->reading_count; k++) add_misfit(leaf, &leaf->readings[k], summary);
  return !assembly.fault.label;
}
