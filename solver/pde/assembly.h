// Adds up the operator's terms over a box of cells. The whole mesh, one rank's part of it and one
// block of the tree sweep are all assembled here.
//
// The discrete equations are residual(u, t) + mass(u, t) du/dt = 0, with a diagonal mass.
#pragma once

#include "solver/pde/operator.h"

typedef struct {
  Box cells, nodes;
  int node_count;
  int vertex_offset[MOST_VERTICES];            // of each vertex from a cell's first, in nodes
  int neighbour[MOST_VERTICES][MOST_VERTICES]; // which of the 27 offsets leads from a to b
} Patch;

Patch patch_create(const Mesh *mesh, Box cells);

// Vectors hold a patch's nodes in order, with all states of a node together.
typedef struct {
  double *residual, *mass; // may be NULL
  double *matrix;          // the residual's derivative, by diagonals; may be NULL
  // For a symmetric operator, the matrix's row sums: diffusion adds nothing to them. May be NULL.
  double *reaction;
} Sums;

typedef struct {
  const char *label, *reason; // of the first coefficient that was unusable
} Fault;

typedef struct {
  const Operator *op;
  const Patch *patch;
  double t;
  const double *u;     // NULL for zero
  const double *rate;  // du/dt, or NULL
  const double *sizes; // of each state, for differencing nonlinear coefficients
  Sums sums;
  Fault fault;
} Assembly;

// Adds the terms whose lifetime is in the mask.
void assemble(Assembly *assembly, unsigned lifetimes);

// A coefficient's value; notes a fault if it is not finite.
double assembly_value(Assembly *assembly, const Coefficient *coefficient, const Site *site);

// Its derivative with respect to one state, given its value at the site.
double assembly_slope(Assembly *assembly, const Coefficient *coefficient, const Site *site,
                      int state, double value);

// The two families of terms.
void assemble_transport(Assembly *assembly, const Term *term);
void assemble_pointwise(Assembly *assembly, const Term *term);
double assembly_term_value(Assembly *assembly, const Term *term, const Site *site);
