// A mesh: a box, or cells of any of the shapes. Both are numbered cells with numbered nodes.
#pragma once

#include "solver/base/arena.h"
#include "solver/mesh/box.h"

// The value is the power of the radius, x, in the volume element.
typedef enum { CARTESIAN, CYLINDRICAL, SPHERICAL } Geometry;

typedef struct {
  int cell, face;
} Facet;

// A region, a boundary, or some nodes.
typedef struct {
  const char *name; // NULL if it has only its tag
  int tag, dimension;
  bool *holds; // a region's, by cell
  int facet_count, node_count;
  Facet *facets; // a boundary's. An inner face belongs to one of its two cells
  int *nodes;    // of all but a region; they may repeat
  bool is_inner; // some of its faces are
} Part;

typedef struct Locator Locator;

typedef struct {
  int dimension;
  Geometry geometry;
  double low[AXES], high[AXES];
  int node_count, cell_count;
  int vertices; // the most that a cell has
  int part_count;
  Part *parts;   // a box's are its sides, in the order of a cell's faces
  Part exterior; // every outer face
  // A box, whose cells and nodes are numbered x fastest.
  bool is_box;
  int cells[AXES];           // 1 on an axis that is absent
  double *coordinates[AXES]; // of the cells' edges
  bool is_graded[AXES], is_periodic[AXES];
  // Any other mesh. Nodes and cells with near numbers lie near each other.
  int refinements; // since it was read
  double (*points)[AXES];
  int *corners;    // `vertices` nodes for each cell
  int *last_cells; // by node
  unsigned char *shapes;
  double (**offsets)[AXES]; // by cell, see Cell; NULL if none is curved
  const Locator *locator;
} Mesh;

// Completes a box from its dimension, geometry, cells, coordinates and periodic axes.
void mesh_finish_box(Arena *arena, Mesh *mesh);
// Brings all that follows from a box's coordinates up to date.
void mesh_measure_box(Mesh *mesh);

// Its nodes form a plain lattice, which the tree sweep and geometric multigrid need.
static inline bool mesh_is_lattice(const Mesh *mesh) {
  return mesh->is_box && !mesh->is_periodic[0] && !mesh->is_periodic[1] && !mesh->is_periodic[2];
}

static inline CellShape mesh_shape(const Mesh *mesh, int cell) {
  return mesh->is_box ? (const CellShape[]){SEGMENT, QUADRILATERAL, HEXAHEDRON}[mesh->dimension - 1]
                      : mesh->shapes[cell];
}

void mesh_cell(const Mesh *mesh, int number, Cell *cell);
void mesh_cell_nodes(const Mesh *mesh, int cell, int nodes[MOST_VERTICES]);
void mesh_node_point(const Mesh *mesh, int node, double x[AXES]);

// Cells of one kind have the same size and shape, and the same distance from the axis.
int mesh_cell_kind(const Mesh *mesh, int cell);

// What turns weights, which leave it out, into the geometry's full measure: 2 pi or 4 pi.
double mesh_full_turn(const Mesh *mesh);

// Lists a boundary's nodes, from its facets. Every boundary needs them: their count sizes the
// arrays of a term that is lumped there.
void part_find_nodes(Arena *arena, const Mesh *mesh, Part *part);

// A place and a time.
typedef struct {
  double x[AXES], local[AXES], t;
  int cell;
} Site;

// In the last cell that has the node.
Site site_at_node(const Mesh *mesh, int node);

// A hair towards its cell's centre, where a formula that jumps at a face has that cell's value.
Site site_just_inside(const Mesh *mesh, Site site);

// Interpolates values at the nodes.
double site_value(const Mesh *mesh, const Site *site, const double *values);

// "x = 1", or "(1, 2)".
const char *point_text(Arena *arena, const Mesh *mesh, const double x[AXES]);

static inline Box mesh_all_cells(const Mesh *mesh) {
  return (Box){.high = {mesh->cells[0], mesh->cells[1], mesh->cells[2]}};
}

static inline Box mesh_nodes_of(const Mesh *mesh, Box cells) {
  for (int axis = 0; axis < mesh->dimension; axis++) cells.high[axis]++;
  return cells;
}

static inline int mesh_nodes_along(const Mesh *mesh, int axis) {
  return axis < mesh->dimension ? mesh->cells[axis] + !mesh->is_periodic[axis] : 1;
}

// The node at these edges. The last edge of a periodic axis is its first.
static inline int mesh_node_at(const Mesh *mesh, const int edges[AXES]) {
  int node = 0;
  for (int axis = AXES - 1; axis >= 0; axis--) {
    int count = mesh_nodes_along(mesh, axis);
    node = node * count + (edges[axis] < count ? edges[axis] : 0);
  }
  return node;
}
