// Assembles a leaf's stiffness, load and data misfit.
#include "solver/pde/tree/leaf.h"

#include "solver/base/numbers.h"

// An entry of the patch's matrix, and where it goes.
typedef struct {
  int from, to;
  int known; // the column's node, if it has a Dirichlet value
} Route;

typedef struct {
  const Datum *datum;
  PatchCell at;
  double weights[MOST_VERTICES];
} Reading;

struct Leaf {
  const Operator *op;
  Patch patch;
  Layout *layout;
  int *rows;
  double *known; // by node; 0 where it has no Dirichlet value
  int free_count, known_count, reading_count;
  Route *free_routes, *known_routes;
  Reading *readings;
};

static void find_routes(Arena *arena, Leaf *leaf) {
  SCOPED_ARENA(scratch);
  Route *free_routes = NULL, *known_routes = NULL;
  for (int from = 0; from < (int)matrix_size(leaf->op, &leaf->patch); from++) {
    int here = 0, there = 0;
    if (!patch_link(&leaf->patch, from, &here, &there) || !leaf->rows[here]) continue;
    int row = leaf->rows[here], column = leaf->rows[there];
    if (column == 0)
      APPEND(scratch, known_routes, leaf->known_count, (Route){from, row_start(row), there});
    if (column > 0 && column < row)
      APPEND(scratch, free_routes, leaf->free_count, (Route){from, row_start(row) + column, 0});
  }
  leaf->free_routes = COPY(arena, Route, free_routes, leaf->free_count);
  leaf->known_routes = COPY(arena, Route, known_routes, leaf->known_count);
}

Leaf *leaf_create(Arena *arena, const Operator *op, Box cells, const int *rows,
                  const Datum *const *data, int count) {
  Leaf *leaf = NEW(arena, Leaf, 1);
  *leaf = (Leaf){.op = op,
                 .patch = patch_of_box(arena, op->physics.mesh, cells),
                 .reading_count = count,
                 .readings = NEW(arena, Reading, count)};
  leaf->rows = COPY(arena, int, rows, leaf->patch.node_count);
  leaf->known = NEW(arena, double, leaf->patch.node_count);
  find_routes(arena, leaf);
  for (int k = 0; k < count; k++) {
    const Site *site = &data[k]->site;
    leaf->readings[k] =
        (Reading){.datum = data[k],
                  .at = patch_cell(&leaf->patch, patch_find_cell(&leaf->patch, site->cell))};
    shape_values(mesh_shape(op->physics.mesh, site->cell), site->local, leaf->readings[k].weights);
  }
  return leaf;
}

static size_t work_size(const Leaf *leaf) {
  return 2 * (size_t)leaf->patch.node_count + matrix_size(leaf->op, &leaf->patch);
}

LeafTools leaf_tools_create(Arena *arena, const Operator *op, const Environment *environment,
                            Leaf *const *leaves, int count) {
  const Equation *equation = op->physics.equations;
  Patch largest = {0};
  size_t work = 0;
  for (int k = 0; k < count; k++) {
    largest.node_count = PetscMax(largest.node_count, leaves[k]->patch.node_count);
    largest.cell_count = PetscMax(largest.cell_count, leaves[k]->patch.cell_count);
    work = PetscMax(work, work_size(leaves[k]));
  }
  LeafTools tools = {
      assembler_create(arena, op, environment, ONCE | PER_SOLVE | PER_ROUND, &largest),
      point_sources_create(arena, &op->physics, environment),
      NEW(arena, PointEval, equation->boundary_count), NEW(arena, double, work)};
  for (int k = 0; k < equation->boundary_count; k++)
    tools.values[k] = coefficient_eval(arena, environment, &equation->boundaries[k].given);
  for (int k = 0; k < count; k++)
    leaves[k]->layout = assembler_lay_out(arena, tools.assembler, &leaves[k]->patch);
  return tools;
}

void leaf_refresh(Leaf *leaf, const LeafTools *tools) {
  const Physics *physics = &leaf->op->physics;
  for (int n = 0; n < leaf->patch.node_count; n++) {
    if (leaf->rows[n]) continue;
    const Boundary *boundary = physics_dirichlet_at(physics, 0, leaf->patch.nodes[n]);
    Site site = site_at_node(physics->mesh, leaf->patch.nodes[n]);
    leaf->known[n] =
        point_eval(tools->values[boundary - physics->equations->boundaries], &site, NULL);
  }
}

static void add_misfit(const Leaf *leaf, const Reading *reading, Dual *schur) {
  int rows[MOST_VERTICES + 1] = {0}, count = 1;
  double factors[MOST_VERTICES + 1] = {reading->datum->offset};
  for (int v = 0; v < leaf->op->physics.mesh->vertices; v++) {
    int node = reading->at.base + reading->at.corners[v];
    double factor = reading->datum->gain * reading->weights[v];
    factors[0] += factor * leaf->known[node];
    if (!leaf->rows[node]) continue;
    rows[count] = leaf->rows[node];
    factors[count++] = factor;
  }
  for (int a = 0; a < count; a++)
    for (int b = 0; b <= a; b++) schur[entry_place(rows[a], rows[b])].q += factors[a] * factors[b];
}

bool leaf_add(const Leaf *leaf, const LeafTools *tools, Dual *schur) {
  double *work = tools->work;
  int nodes = leaf->patch.node_count;
  Sums sums = {.residual = work, .reaction = work + nodes, .matrix = work + 2 * (size_t)nodes};
  Assembly assembly = {.op = leaf->op, .patch = &leaf->patch, .sums = sums};
  fill_doubles(work, 0, work_size(leaf));
  assembler_use(tools->assembler, leaf->layout);
  assembler_read_unknowns(tools->assembler);
  assemble(tools->assembler, &assembly);
  point_sources_assemble(&tools->point_sources, &assembly);
  for (int n = 0; n < nodes; n++) {
    Dual *row = schur + row_start(leaf->rows[n]);
    row[ROW_OF_ONE].s = sums.residual[n];
    row[ROW_OF_ZERO].s = -sums.reaction[n];
  }
  for (int k = 0; k < leaf->free_count; k++)
    schur[leaf->free_routes[k].to].s = sums.matrix[leaf->free_routes[k].from];
  for (int k = 0; k < leaf->known_count; k++) {
    Route route = leaf->known_routes[k];
    schur[route.to + ROW_OF_ONE].s += sums.matrix[route.from] * leaf->known[route.known];
    schur[route.to + ROW_OF_ZERO].s += sums.matrix[route.from];
  }
  for (int k = 0; k < leaf->reading_count; k++) add_misfit(leaf, &leaf->readings[k], schur);
  return !assembly.fault.label;
}
