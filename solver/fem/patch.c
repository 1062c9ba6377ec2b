// Numbers the nodes and matrix entries of a finite element space on some cells.
#include "solver/fem/patch.h"

// The diagonal of no step comes first, and so holds each node's link to itself.
static int diagonal_of(const Mesh *mesh, int from, int to) {
  int diagonal = 0;
  for (int axis = mesh->dimension - 1; axis >= 0; axis--)
    diagonal = 3 * diagonal + (3 + vertex_bit(to, axis) - vertex_bit(from, axis)) % 3;
  return diagonal;
}

Patch patch_of_box(Arena *arena, const Mesh *mesh, Box cells) {
  int n = mesh->vertices, node[AXES];
  Patch patch = {.mesh = mesh,
                 .cell_count = box_size(cells),
                 .width = n,
                 .cell_box = cells,
                 .node_box = mesh_nodes_of(mesh, cells),
                 .corners = NEW(arena, int, n),
                 .places = NEW(arena, int, n *n)};
  patch.nodes = NEW(arena, int, box_size(patch.node_box));
  FOR_BOX(node, patch.node_box) patch.nodes[patch.node_count++] = mesh_node_at(mesh, node);
  for (int a = 0; a < n; a++) {
    for (int axis = 0; axis < AXES; axis++) node[axis] = cells.low[axis] + vertex_bit(a, axis);
    patch.corners[a] = box_place(patch.node_box, node);
    for (int b = 0; b < n; b++) {
      int diagonal = diagonal_of(mesh, a, b);
      patch.places[a * n + b] = diagonal * patch.node_count + patch.corners[a];
      patch.diagonal_count = PetscMax(patch.diagonal_count, diagonal + 1);
      for (int axis = 0; axis < AXES; axis++)
        patch.steps[diagonal][axis] = vertex_bit(b, axis) - vertex_bit(a, axis);
    }
  }
  patch.link_count = (size_t)patch.diagonal_count * patch.node_count;
  return patch;
}

// Whole layers across the slowest axis.
static Box layers_around(const Mesh *mesh, int first_node, int end_node) {
  int axis = mesh->dimension - 1, layer = mesh->node_count / mesh_nodes_along(mesh, axis);
  Box cells = mesh_all_cells(mesh);
  cells.low[axis] = PetscMax(0, first_node / layer - 1);
  cells.high[axis] = PetscMin(mesh->cells[axis], (end_node - 1) / layer + 1);
  return cells;
}

static void list_cells(Arena *arena, const Space *space, Patch *patch, int first_node,
                       int end_node) {
  SCOPED_ARENA(scratch);
  const Mesh *mesh = patch->mesh;
  size_t n = patch->width;
  int *numbers = NEW(scratch, int, space->node_count), *nodes = NEW(scratch, int, n);
  patch->cells = NEW(arena, int, mesh->cell_count);
  patch->nodes = NEW(arena, int, space->node_count);
  patch->corners = NEW(arena, int, mesh->cell_count *n);
  for (int cell = 0; cell < mesh->cell_count; cell++) {
    bool touches = false;
    space_cell_nodes(space, cell, nodes);
    for (size_t v = 0; v < n; v++)
      touches = touches || (nodes[v] >= first_node && nodes[v] < end_node);
    for (size_t v = 0; touches && v < n; v++)
      numbers[patch->corners[patch->cell_count * n + v] = nodes[v]] = 1;
    if (touches) patch->cells[patch->cell_count++] = cell;
  }
  for (int node = 0; node < space->node_count; node++)
    if (numbers[node]) patch->nodes[numbers[node] = patch->node_count++] = node;
  for (size_t k = 0; k < patch->cell_count * n; k++) patch->corners[k] = numbers[patch->corners[k]];
}

// The corners, as places in patch->corners, in the order of their nodes.
static const int *corners_by_node(Arena *arena, const Patch *patch, int count) {
  int *starts = NEW(arena, int, patch->node_count + 1), *order = NEW(arena, int, count);
  for (int k = 0; k < count; k++) starts[patch->corners[k] + 1]++;
  for (int node = 0; node < patch->node_count; node++) starts[node + 1] += starts[node];
  for (int k = 0; k < count; k++) order[starts[patch->corners[k]]++] = k;
  return order;
}

static void list_links(Arena *arena, Patch *patch) {
  SCOPED_ARENA(scratch);
  int n = patch->width, count = patch->cell_count * n, listed = 0;
  const int *order = corners_by_node(scratch, patch, count);
  int *latest = NEW(scratch, int, patch->node_count); // link to each node
  int *rows = NEW(scratch, int, (size_t)count *n), *columns = NEW(scratch, int, (size_t)count *n);
  patch->places = NEW(arena, int, (size_t)count *n);
  for (const int *corner = order; corner < order + count; corner++)
    for (int b = 0; b < n; b++) {
      int row = patch->corners[*corner], column = patch->corners[*corner - *corner % n + b],
          *link = &latest[column];
      if (row != column && !(*link < listed && rows[*link] == row && columns[*link] == column)) {
        *link = listed++;
        rows[*link] = row;
        columns[*link] = column;
      }
      patch->places[(size_t)*corner * n + b] = row == column ? row : patch->node_count + *link;
    }
  patch->rows = COPY(arena, int, rows, listed);
  patch->columns = COPY(arena, int, columns, listed);
  patch->link_count = (size_t)patch->node_count + listed;
}

Patch patch_around(Arena *arena, const Space *space, int first_node, int end_node) {
  const Mesh *mesh = space->mesh;
  if (mesh_is_lattice(mesh) && space->order == 1)
    return patch_of_box(arena, mesh, layers_around(mesh, first_node, end_node));
  Patch patch = {.mesh = mesh, .width = space->width};
  list_cells(arena, space, &patch, first_node, end_node);
  list_links(arena, &patch);
  return patch;
}

PatchCell patch_cell(const Patch *patch, int number) {
  size_t n = patch->width;
  if (patch->cells)
    return (PatchCell){patch->cells[number], 0, patch->corners + number * n,
                       patch->places + number * n * n};
  int index[AXES];
  box_index(patch->cell_box, number, index);
  return (PatchCell){box_place(mesh_all_cells(patch->mesh), index),
                     box_place(patch->node_box, index), patch->corners, patch->places};
}

static int by_value(const void *a, const void *b) {
  return *(const int *)a - *(const int *)b;
}

static int place_among(const int *sorted, int count, int value) {
  const int *found = bsearch(&value, sorted, count, sizeof value, by_value);
  return found ? (int)(found - sorted) : -1;
}

int patch_find_cell(const Patch *patch, int cell) {
  if (patch->cells) return place_among(patch->cells, patch->cell_count, cell);
  int index[AXES];
  box_index(mesh_all_cells(patch->mesh), cell, index);
  return box_holds(patch->cell_box, index) ? box_place(patch->cell_box, index) : -1;
}

int patch_find_node(const Patch *patch, int node) {
  return place_among(patch->nodes, patch->node_count, node);
}

bool patch_link(const Patch *patch, size_t link, int *row, int *column) {
  if (patch->cells && link >= (size_t)patch->node_count) {
    *row = patch->rows[link - patch->node_count];
    *column = patch->columns[link - patch->node_count];
    return true;
  }
  size_t diagonal = link / patch->node_count;
  *row = *column = (int)(link % patch->node_count);
  if (diagonal == 0) return true;
  int index[AXES];
  box_index(patch->node_box, *row, index);
  for (int axis = 0; axis < AXES; axis++) index[axis] += patch->steps[diagonal][axis];
  *column = box_place(patch->node_box, index);
  return box_holds(patch->node_box, index);
}
