// Reference cells, with their linear or multilinear shape functions.
//
// Vertex v of a segment, quadrilateral or hexahedron lies at 1 on each axis whose bit is set in v,
// and its face 2 a + s is where axis a has the value s. Vertex v of a simplex lies at 1 on axis
// v - 1, opposite face v.
#pragma once

#include <math.h>
#include <stdbool.h>

enum { AXES = 3, SIDES = 6, MOST_VERTICES = 8, INTERIOR = -1 };

typedef enum { POINT, SEGMENT, TRIANGLE, QUADRILATERAL, TETRAHEDRON, HEXAHEDRON, SHAPES } CellShape;

static inline int shape_dimension(CellShape shape) {
  return (const int[]){0, 1, 2, 2, 3, 3}[shape];
}

static inline int shape_vertices(CellShape shape) {
  return (const int[]){1, 2, 3, 4, 4, 8}[shape];
}

static inline bool shape_is_simplex(CellShape shape) {
  return shape == TRIANGLE || shape == TETRAHEDRON;
}

static inline int shape_faces(CellShape shape) {
  return shape_is_simplex(shape) ? shape_vertices(shape) : 2 * shape_dimension(shape);
}

static inline int vertex_bit(int vertex, int axis) {
  return axis < AXES && ((vertex >> axis) & 1);
}

// Every vertex is on the face INTERIOR.
static inline bool shape_face_has(CellShape shape, int face, int vertex) {
  if (vertex >= shape_vertices(shape)) return false;
  if (face == INTERIOR) return true;
  return shape_is_simplex(shape) ? vertex != face : vertex_bit(vertex, face / 2) == face % 2;
}

// In the plural.
const char *shape_name(CellShape shape);

void shape_vertex(CellShape shape, int vertex, double local[AXES]);

// These give zeros beyond the last vertex.
void shape_values(CellShape shape, const double local[AXES], double values[MOST_VERTICES]);
void shape_slopes(CellShape shape, const double local[AXES], double slopes[MOST_VERTICES][AXES]);

// Moves a point that is outside the reference cell onto its boundary.
void shape_clamp(CellShape shape, double local[AXES]);

// A cell in space. A triangle among quadrilaterals repeats its first vertex.
typedef struct {
  CellShape shape;
  double corners[MOST_VERTICES][AXES];
  // Of a curved cell: how far each node of order 2 lies from where the corners put it. Else NULL.
  // Only the functions of cell_map.h follow them.
  double (*offsets)[AXES];
} Cell;

typedef struct {
  double low[AXES], high[AXES];
} Bounds;

#define NO_BOUNDS ((Bounds){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}})

// To hold the box between two corners, with a margin.
static inline void bounds_widen(Bounds *bounds, const double low[AXES], const double high[AXES],
                                double margin) {
  for (int axis = 0; axis < AXES; axis++) {
    if (low[axis] - margin < bounds->low[axis]) bounds->low[axis] = low[axis] - margin;
    if (high[axis] + margin > bounds->high[axis]) bounds->high[axis] = high[axis] + margin;
  }
}

Bounds cell_bounds(const Cell *cell, int face);
void cell_centre(const Cell *cell, int face, double x[AXES]);

// The point with these values of the shape functions. A coordinate that is constant on a face is
// exact there.
void cell_point(const Cell *cell, const double values[MOST_VERTICES], double x[AXES]);

// Sets inverse[a][b] to the slope of local coordinate a along axis b. Returns the map's
// determinant.
double cell_metric(const Cell *cell, const double slopes[MOST_VERTICES][AXES],
                   double inverse[AXES][AXES]);

// Its two halves. The Jacobian is by axis, and then by local coordinate.
void cell_jacobian(const Cell *cell, const double slopes[MOST_VERTICES][AXES],
                   double map[AXES][AXES]);
double invert_jacobian(const double map[AXES][AXES], double inverse[AXES][AXES]);
