// Plans the tree by nested dissection of a box (George 1973), along the borders of a field's
// blocks.
#include "solver/pde/tree/dissection.h"

#include "solver/base/numbers.h"

enum { DEEPEST = 80 };

// A Schur complement's rows: the constants, and from FIRST_NODE_ROW on, mesh nodes by ascending
// number.
typedef struct {
  int count;
  int *nodes;
} Front;

// Regions of one shape merge alike. They share a scatter, which then stays in the cache.
typedef struct {
  int size;
  const int *rows;
  Scatter scatter;
} Shared;

typedef struct {
  Arena *arena, *scratch;
  const TreeLayout *layout;
  const Mesh *mesh;
  TreePlan plan;
  int *row_of; // by mesh node, for the merge being planned
  int shared_count;
  Shared *shared;
} Planner;

typedef struct {
  Box blocks, cells;
  const Datum **data;
  int count;
} Piece;

static bool is_shared(const Mesh *mesh, Box cells, const int node[AXES]) {
  for (int axis = 0; axis < mesh->dimension; axis++)
    if ((node[axis] == cells.low[axis] && node[axis] > 0) ||
        (node[axis] == cells.high[axis] && node[axis] < mesh->cells[axis]))
      return true;
  return false;
}

// The unknown nodes of a region: all of them, or those that it shares with cells outside it.
static Front front_of(Planner *planner, Box cells, bool all) {
  Front front = {0};
  Box nodes = mesh_nodes_of(planner->mesh, cells);
  int node[AXES];
  while (front.count < FIRST_NODE_ROW) APPEND(planner->scratch, front.nodes, front.count, -1);
  FOR_BOX(node, nodes) {
    if ((all || is_shared(planner->mesh, cells, node)) &&
        !physics_dirichlet_at(&planner->layout->op->physics, 0, mesh_node_at(planner->mesh, node)))
      APPEND(planner->scratch, front.nodes, front.count, mesh_node_at(planner->mesh, node));
  }
  return front;
}

static double merge_seconds(const Merge *merge) {
  double size = merge->size, kept = merge->kept;
  return 2e-7 + 5e-10 * (merge->scatters[0].count + merge->scatters[1].count) +
         3e-11 * (size * size * size - kept * kept * kept);
}

static Scatter find_scatter(Planner *planner, const int *rows, int size) {
  for (int k = 0; k < planner->shared_count; k++)
    if (planner->shared[k].size == size &&
        memcmp(planner->shared[k].rows, rows, size * sizeof *rows) == 0)
      return planner->shared[k].scatter;
  Scatter scatter = {row_start(size), NEW(planner->arena, int, row_start(size))};
  scatter_fill(scatter, rows, size);
  APPEND(planner->scratch, planner->shared, planner->shared_count,
         (Shared){size, COPY(planner->scratch, int, rows, size), scatter});
  return scatter;
}

// Gives the next free rows to those of a front's nodes that have none yet.
static Scatter place_front(Planner *planner, Front front, int *size) {
  SCOPED_ARENA(scratch);
  int *rows = NEW(scratch, int, front.count);
  for (int i = 0; i < front.count; i++) {
    if (i >= FIRST_NODE_ROW && !planner->row_of[front.nodes[i]])
      planner->row_of[front.nodes[i]] = (*size)++;
    rows[i] = i < FIRST_NODE_ROW ? i : planner->row_of[front.nodes[i]];
  }
  return find_scatter(planner, rows, front.count);
}

// The kept nodes come first, and the others follow as they are met.
static Merge plan_merge(Planner *planner, Front first, Front second, Front kept) {
  Merge merge = {.size = kept.count, .kept = kept.count};
  const Front fronts[] = {first, second};
  for (int k = 0; k < 2; k++)
    for (int i = FIRST_NODE_ROW; i < fronts[k].count; i++) planner->row_of[fronts[k].nodes[i]] = 0;
  for (int i = FIRST_NODE_ROW; i < kept.count; i++) planner->row_of[kept.nodes[i]] = i;
  for (int k = 0; k < 2; k++) merge.scatters[k] = place_front(planner, fronts[k], &merge.size);
  planner->plan.largest = PetscMax(planner->plan.largest, merge.size);
  return merge;
}

static void make_leaf(Planner *planner, Branch *branch, const Piece *piece, Front front) {
  Box nodes = mesh_nodes_of(planner->mesh, piece->cells);
  int *rows = NEW(planner->scratch, int, box_size(nodes)), node[AXES];
  branch->up = plan_merge(planner, front_of(planner, piece->cells, true), (Front){0}, front);
  FOR_BOX(node, nodes)
  rows[box_place(nodes, node)] = planner->row_of[mesh_node_at(planner->mesh, node)];
  branch->leaf = leaf_create(planner->arena, planner->layout->op, piece->cells, rows, piece->data,
                             piece->count);
  APPEND(planner->arena, planner->plan.leaves, planner->plan.leaf_count, branch->leaf);
}

// The longest axis, in cells, among those along which `pieces` has more than one.
static int longest_axis(Box pieces, Box cells) {
  int longest = -1;
  for (int axis = 0; axis < AXES; axis++)
    if (pieces.high[axis] - pieces.low[axis] > 1 &&
        (longest < 0 ||
         cells.high[axis] - cells.low[axis] >= cells.high[longest] - cells.low[longest]))
      longest = axis;
  return longest;
}

static int block_along(const Planner *planner, int axis, int cell) {
  const int *shape = planner->layout->blocks->shape;
  int index[AXES] = {0};
  index[axis] = cell;
  box_index((Box){.high = {shape[0], shape[1], shape[2]}},
            planner->layout->blocks->of_cell[box_place(mesh_all_cells(planner->mesh), index)],
            index);
  return index[axis];
}

static void bisect(const Planner *planner, const Piece *piece, Piece halves[2]) {
  bool by_blocks = box_size(piece->blocks) > 1;
  int axis = longest_axis(by_blocks ? piece->blocks : piece->cells, piece->cells);
  int cut = (piece->cells.low[axis] + piece->cells.high[axis]) / 2, below = 0;
  halves[0] = halves[1] = *piece;
  if (by_blocks) {
    int block = halves[0].blocks.high[axis] = halves[1].blocks.low[axis] =
        (piece->blocks.low[axis] + piece->blocks.high[axis]) / 2;
    for (cut = piece->cells.low[axis]; block_along(planner, axis, cut) < block;) cut++;
  }
  halves[0].cells.high[axis] = halves[1].cells.low[axis] = cut;
  for (int k = 0; k < piece->count; k++) {
    const Datum *datum = piece->data[k];
    int cell[AXES];
    box_index(mesh_all_cells(planner->mesh), datum->site.cell, cell);
    if (cell[axis] >= cut) continue;
    piece->data[k] = piece->data[below];
    piece->data[below++] = datum;
  }
  halves[0].count = below;
  halves[1].count -= below;
  halves[1].data += below;
}

static void plan_descent(Planner *planner, Branch *branch, int depth, Front front,
                         const Front children[2]) {
  TreePlan *plan = &planner->plan;
  plan->depth = PetscMax(plan->depth, depth + 1);
  for (int k = 0; k < 2; k++) {
    branch->down[k] = plan_merge(planner, front, children[1 - k], children[k]);
    plan->outside_sizes[depth + 1] = PetscMax(plan->outside_sizes[depth + 1], branch->down[k].size);
    plan->sweep_seconds += merge_seconds(&branch->down[k]);
  }
}

static Branch *grow(Planner *planner, const Piece *piece, int depth, bool below_block,
                    Front *front) {
  static const int leaf_nodes[AXES] = {9, 36, 36};
  Branch *branch = NEW(planner->arena, Branch, 1);
  Box all_blocks = {.high = {planner->layout->blocks->shape[0], planner->layout->blocks->shape[1],
                             planner->layout->blocks->shape[2]}};
  *front = front_of(planner, piece->cells, false);
  *branch = (Branch){.block = -1,
                     .within_block = box_size(piece->blocks) == 1,
                     .size = front->count,
                     .inside = NEW(planner->arena, Dual, row_start(front->count))};
  if (branch->within_block && !below_block) {
    branch->block = box_place(all_blocks, piece->blocks.low);
    branch->close = plan_merge(planner, *front, *front, (Front){.count = FIRST_NODE_ROW});
    planner->plan.sweep_seconds += merge_seconds(&branch->close);
  }
  if (branch->within_block && box_size(mesh_nodes_of(planner->mesh, piece->cells)) <=
                                  leaf_nodes[planner->mesh->dimension - 1]) {
    make_leaf(planner, branch, piece, *front);
  } else {
    Piece halves[2];
    Front children[2];
    bisect(planner, piece, halves);
    for (int k = 0; k < 2; k++)
      branch->children[k] =
          grow(planner, &halves[k], depth + 1, branch->within_block, &children[k]);
    branch->up = plan_merge(planner, children[0], children[1], *front);
    if (!branch->within_block) plan_descent(planner, branch, depth, *front, children);
  }
  planner->plan.refresh_seconds += merge_seconds(&branch->up);
  return branch;
}

TreePlan tree_plan(Arena *arena, const TreeLayout *layout) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = layout->op->physics.mesh;
  Planner planner = {.arena = arena,
                     .scratch = scratch,
                     .layout = layout,
                     .mesh = mesh,
                     .plan.outside_sizes = NEW(arena, int, DEEPEST),
                     .row_of = NEW(scratch, int, mesh->node_count)};
  Piece whole = {
      .blocks.high = {layout->blocks->shape[0], layout->blocks->shape[1], layout->blocks->shape[2]},
      .cells = mesh_all_cells(mesh),
      .data = NEW(scratch, const Datum *, layout->count),
      .count = layout->count};
  for (int k = 0; k < layout->count; k++) whole.data[k] = &layout->data[k];
  Front front;
  planner.plan.outside_sizes[0] = FIRST_NODE_ROW;
  planner.plan.root = grow(&planner, &whole, 0, false, &front);
  planner.plan.sweep_seconds += planner.plan.refresh_seconds;
  return planner.plan;
}
