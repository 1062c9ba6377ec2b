// The nodes of continuous Lagrange elements on a mesh, for states of one or several orders.
//
// Every state has a value at each node of the highest order. A state of a lower order uses the
// first nodes of each edge, face and cell, and leaves the others unused. At order 1 the nodes are
// the mesh's own.
#pragma once

#include "solver/mesh/lagrange.h"
#include "solver/mesh/mesh.h"
#include "solver/mesh/node_sets.h"

typedef struct {
  const Mesh *mesh;
  unsigned orders; // a bit for each
  int order;       // the highest
  int node_count;
  int width; // the most nodes that a cell has
  // The rest is absent at order 1.
  int *nodes;                   // `width` for each cell
  short *slots[MOST_ORDER + 1]; // by order, cell and function; see space_slots
  int *owners[MOST_ORDER + 1];  // by order and node: 1 + cell * width + function, or 0 if unused
  int *of_vertices;             // the node at each of the mesh's
  NodeSets *entities;           // the first node of each edge and face, unless the mesh is a box
} Space;

const Space *space_create(Arena *arena, const Mesh *mesh, unsigned orders);

// A cell with fewer nodes than `width` repeats its first.
void space_cell_nodes(const Space *space, int cell, int *nodes);

// For each function of this order: its place among the cell's nodes.
const short *space_slots(const Space *space, int order, int cell);

static inline bool space_uses(const Space *space, int order, int node) {
  return space->order == 1 || space->owners[order][node];
}

// Where a state of this order has the value of a node that it uses.
Site space_site(const Space *space, int order, int node);

// The nodes of this order on a boundary or on some points. They may repeat.
const int *space_part_nodes(Arena *arena, const Space *space, int order, const Part *part,
                            int *count);
