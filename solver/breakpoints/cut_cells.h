// Cut cells: the cells or faces that hide a jump or a narrow feature, and their quadrature points.
#pragma once

#include "solver/breakpoints/subcell_quadrature.h"

typedef struct {
  int item;         // its place among the facets
  int first, end;   // of its points
  bool is_complete; // all its detail was followed
} CutCell;

typedef struct Cluster Cluster;

typedef struct {
  const Mesh *mesh;
  int order; // of the elements
  int count;
  const Facet *facets;
  int leaves;        // a power of two
  Cluster *clusters; // a binary tree: k has the children 2 k and 2 k + 1
  long generation;   // of the scanner, when these were found
  Buffer *items, *points;
} CutCells;

// Among these cells or faces, whose list must last as long.
CutCells *cut_cells_create(Arena *arena, const Mesh *mesh, int order, const Facet *facets,
                           int count);

// Finds them again, if the scanner's inputs have changed.
void cut_cells_update(CutCells *cut_cells, Scanner *scanner);
