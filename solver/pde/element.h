// Multilinear elements with two Gauss points per axis, over a mesh's cells or one of its sides.
#pragma once

#include "solver/mesh/mesh.h"

enum { INTERIOR = -1, ALL_AXES = -1 };

// One cell's quadrature along one axis. Weights include the geometry's power of the radius.
typedef struct {
  double point[2], weight[2];
  double end[2];    // just inside each end, where a jump at the node has this cell's value
  double lumped[2]; // the integral of each end's shape function
} Span;

// Side 2 * axis is the low end of that axis, and the next its high end. A side is treated as the
// layer of cells along it, with every point of their quadrature moved onto the boundary.
typedef struct {
  const Mesh *mesh;
  int side;
  Span *spans[AXES];                          // by cell
  double shape[MOST_VERTICES][MOST_VERTICES]; // by point and vertex
} Region;

Region *region_create(Arena *arena, const Mesh *mesh, int side);

// The region's cells among `cells`; possibly none.
Box region_cells(const Region *region, Box cells);

// The nodes of those cells that lie in the region.
Box region_nodes(const Region *region, Box cells);

// Sets x to Gauss point q of a cell, and returns its weight.
double region_point(const Region *region, const int cell[AXES], int q, double x[AXES]);

// The same for the rule whose points are the vertices.
double region_vertex(const Region *region, const int cell[AXES], int vertex, double x[AXES]);

// Integrands in a test function v and a trial function u, along one axis or summed over all.
typedef enum {
  FORM_DIFFUSION, // grad v . grad u
  FORM_ADVECTION, // -u dv/dx
  FORM_OUTFLOW,   // u v n, on a side
} FormKind;

// A form's weighted matrices: for each cell, one per Gauss point and then their sum.
typedef struct {
  int vertices;
  size_t stride; // between cells along x; 0 if all are alike
  double *matrices;
} Form;

Form form_create(Arena *arena, const Region *region, FormKind kind, int axis);

// q = vertices gives the sum over the points.
static inline const double *form_matrix(const Form *form, int cell_x, int q) {
  return form->matrices + cell_x * form->stride + (size_t)q * form->vertices * form->vertices;
}
