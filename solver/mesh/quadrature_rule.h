// Quadrature over a cell or one of its faces, exact for quadratics.
#pragma once

#include "solver/mesh/mesh.h"

// It has as many points as the mesh's cells have vertices. Some may repeat, or have no weight.
typedef struct {
  CellShape shape;
  int face;
  double normal[AXES]; // outward, in the reference cell, and as long as the face is large
  double weights[MOST_VERTICES];
  double values[MOST_VERTICES][MOST_VERTICES]; // of the shape functions, by point and vertex
  double slopes[MOST_VERTICES][MOST_VERTICES][AXES];
  // For lumping: the same just inside each vertex, where a jump at the node has this cell's value.
  // A vertex that is not on the face has no weight, and one that is stands in for it.
  int stand_ins[MOST_VERTICES];
  double insides[MOST_VERTICES][MOST_VERTICES];
} QuadratureRule;

const QuadratureRule *rule_for(CellShape shape, int face);

// The functions that are 1 at one of a rule's points and 0 at the others, at a place on its face.
void rule_cardinals(const QuadratureRule *rule, const double local[AXES],
                    double values[MOST_VERTICES]);

// A rule's point in a cell.
typedef struct {
  double x[AXES];
  double weight;       // with the geometry's power of the radius
  double normal[AXES]; // outward, on a face
  double gradients[MOST_VERTICES][AXES];
} QuadraturePoint;

void rule_point(const QuadratureRule *rule, int q, const Cell *cell, Geometry geometry,
                QuadraturePoint *point);

// The gradients of the shape functions, at any point where they have these slopes. Returns the
// map's determinant.
double cell_gradients(const Cell *cell, const double slopes[MOST_VERTICES][AXES],
                      double inverse[AXES][AXES], double gradients[MOST_VERTICES][AXES]);

static inline double radial_weight(Geometry geometry, double radius) {
  return geometry == CARTESIAN ? 1 : geometry == CYLINDRICAL ? radius : radius * radius;
}

// Given the map's inverse at a point of a face: sets the outward normal, and returns the factor by
// which the face's measure exceeds the determinant's (Nanson's formula).
double face_normal(CellShape shape, int face, const double inverse[AXES][AXES],
                   double normal[AXES]);

// Of a cell or a face, with the geometry's power of the radius. It follows a curved cell.
double facet_size(const Mesh *mesh, Facet facet);

// The length, area or volume of a region or boundary, in the geometry's full measure. NULL stands
// for the whole domain.
double part_size(const Mesh *mesh, const Part *part);
