// A tensor-product mesh of one to three axes. Only x may be graded, or be a radius.
#pragma once

#include "solver/base/arena.h"

enum { AXES = 3, SIDES = 6, MOST_VERTICES = 8 };

// The value is the power of the radius in the volume element.
typedef enum { CARTESIAN, CYLINDRICAL, SPHERICAL } Geometry;

typedef struct {
  int dimension;
  Geometry geometry;
  bool logarithmic;
  int cells[AXES]; // 1 on an axis that is absent
  double low[AXES], high[AXES];
  double *coordinates[AXES]; // of the nodes; filled by mesh_place_nodes
} Mesh;

void mesh_place_nodes(Arena *arena, Mesh *mesh);

static inline int mesh_nodes_along(const Mesh *mesh, int axis) {
  return axis < mesh->dimension ? mesh->cells[axis] + 1 : 1;
}

static inline size_t mesh_node_count(const Mesh *mesh) {
  return (size_t)mesh_nodes_along(mesh, 0) * mesh_nodes_along(mesh, 1) * mesh_nodes_along(mesh, 2);
}

// Vertex v of a cell lies one node further along each axis whose bit is set in v.
static inline int mesh_vertices(const Mesh *mesh) {
  return 1 << mesh->dimension;
}

static inline int vertex_bit(int vertex, int axis) {
  return (vertex >> axis) & 1;
}

// The multilinear shape functions of a cell's vertices, at a point.
void mesh_shape_values(const Mesh *mesh, const int cell[AXES], const double x[AXES],
                       double *values);

// A place and a time.
typedef struct {
  double x[AXES];
  int cell[AXES];
  double t;
} Site;

// A node as a site, in one of the cells that it touches.
Site site_at_node(const Mesh *mesh, const int node[AXES]);

// A range of cells or nodes: low <= index < high on each axis.
typedef struct {
  int low[AXES], high[AXES];
} Box;

Box mesh_all_cells(const Mesh *mesh);
Box mesh_nodes_of(const Mesh *mesh, Box cells);

static inline int box_size(Box box) {
  return (box.high[0] - box.low[0]) * (box.high[1] - box.low[1]) * (box.high[2] - box.low[2]);
}

static inline bool box_holds(Box box, const int index[AXES]) {
  for (int axis = 0; axis < AXES; axis++)
    if (index[axis] < box.low[axis] || index[axis] >= box.high[axis]) return false;
  return true;
}

// The place of an index within a box, x fastest.
static inline int box_place(Box box, const int index[AXES]) {
  int place = 0;
  for (int axis = AXES - 1; axis >= 0; axis--)
    place = place * (box.high[axis] - box.low[axis]) + index[axis] - box.low[axis];
  return place;
}

// Runs the array `index` through a box, x fastest.
#define FOR_BOX(index, box)                                                                        \
  for ((index)[2] = (box).low[2]; (index)[2] < (box).high[2]; (index)[2]++)                        \
    for ((index)[1] = (box).low[1]; (index)[1] < (box).high[1]; (index)[1]++)                      \
      for ((index)[0] = (box).low[0]; (index)[0] < (box).high[0]; (index)[0]++)
