// Lagrange bases of any order on the reference cells. Each function is 1 at its own node and 0 at
// the others.
//
// A segment, quadrilateral or hexahedron has its nodes on a lattice of Gauss-Lobatto points, x
// fastest. A simplex has them at its vertices and then, at order 2, at the middles of its edges. So
// at order 1 the functions are those of shape.h.
#pragma once

#include "solver/mesh/shape.h"

enum {
  MOST_ORDER = 8,
  MOST_SIMPLEX_ORDER = 2,
  MOST_FUNCTIONS = (MOST_ORDER + 1) * (MOST_ORDER + 1) * (MOST_ORDER + 1),
};

typedef struct {
  CellShape shape;
  int order;
} Lagrange;

int lagrange_count(Lagrange basis);

// A node's place in the lattice, from 0 to the order on each axis. Not for a simplex.
void lagrange_index(Lagrange basis, int node, int index[AXES]);

void lagrange_node(Lagrange basis, int node, double local[AXES]);

// A bit for each vertex of the vertex, edge, face or cell in whose interior a node lies.
unsigned lagrange_entity(Lagrange basis, int node);

bool lagrange_is_on_face(Lagrange basis, int node, int face);

// `slopes` may be NULL.
void lagrange_evaluate(Lagrange basis, const double local[AXES], double *values,
                       double (*slopes)[AXES]);
