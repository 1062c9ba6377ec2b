// The quadrature points of one cell or face at a time, with the basis functions at them.
#pragma once

#include "solver/breakpoints/subcell_quadrature.h"
#include "solver/fem/term.h"

enum { CUT_GEOMETRY = -1 };

// The functions of one order. Each array is by point, and then by function.
typedef struct {
  int count;
  double *tables[VALUE + 1]; // their gradients and values, by Derivative
  double (*slopes)[AXES];    // in the reference cell
} Tabulation;

typedef struct {
  const Space *space;
  int capacity, count;
  Site *sites;
  double *weights;           // with the geometry's power of the radius
  double *reference_weights; // in the reference cell
  double (*normals)[AXES];
  Tabulation bases[MOST_ORDER + 1];
  long geometry; // the cell and face that all but the sites were computed for, or CUT_GEOMETRY
  // What the arrays were last filled for.
  const void *rule;
  int kind;
} ElementPoints;

ElementPoints *element_points_create(Arena *arena, const Space *space);

// The sites' positions are found only if they are wanted.
void element_points_at_gauss(ElementPoints *points, Facet facet, bool wants_positions);

// At most `capacity` of a cut cell's points.
void element_points_at(ElementPoints *points, Facet facet, const SubPoint *given, int count);
