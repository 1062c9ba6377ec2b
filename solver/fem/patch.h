// Some of a mesh's cells, with their nodes numbered in the space's order, and the links between
// nodes that share a cell.
//
// Link n < node_count leads from node n to itself. On a lattice of order 1 the others follow by
// diagonals, each with a link for every node, of which some lead nowhere. Elsewhere they are
// listed.
#pragma once

#include "solver/mesh/space.h"

enum { MOST_DIAGONALS = 27 };

typedef struct {
  const Mesh *mesh;
  int node_count, cell_count;
  int width; // nodes of a cell
  size_t link_count;
  int *nodes;            // their numbers in the space
  int *corners, *places; // see PatchCell; on a lattice all cells share one set
  // On a lattice.
  Box cell_box, node_box;
  int diagonal_count;
  int steps[MOST_DIAGONALS][AXES];
  // Elsewhere.
  int *cells;          // their numbers in the mesh
  int *rows, *columns; // of the links after the first node_count
} Patch;

// A box of a lattice's cells.
Patch patch_of_box(Arena *arena, const Mesh *mesh, Box cells);

// It has every cell that touches one of a run of nodes, and perhaps more.
Patch patch_around(Arena *arena, const Space *space, int first_node, int end_node);

// A cell's node a is base + corners[a]. Its link to node b is base + places[a * width + b].
typedef struct {
  int cell, base;
  const int *corners, *places;
} PatchCell;

PatchCell patch_cell(const Patch *patch, int number);

// The patch's numbers for the mesh's; -1 for one that it does not have.
int patch_find_cell(const Patch *patch, int cell);
int patch_find_node(const Patch *patch, int node);

// A link's two nodes. Returns false if it leads nowhere.
bool patch_link(const Patch *patch, size_t link, int *row, int *column);
