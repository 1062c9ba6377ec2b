// The physics, point by point: for each state u,
//   storage du/dt + div(velocity u - diffusion grad u) = source.
#pragma once

#include "solver/mesh/mesh.h"

#include <stdint.h>

enum { MOST_PDE_STATES = 64 };

typedef struct {
  double x[AXES];
  int cell[AXES];
  double t;
  const double *states;
} Site;

enum {
  VARIES_IN_CELL = 1, // with position
  VARIES_BY_CELL = 2, // from cell to cell
  VARIES_IN_TIME = 4,
  VARIES_BY_SOLVE = 8, // with the parameters
};

// Reads only those parts of a site that it declares.
typedef struct {
  double (*value)(void *context, const Site *site); // NULL if the term is absent
  void *context;
  const char *label;
  unsigned varies;
  uint64_t states; // a bit for each state that it depends on
  bool affine;     // in those states
} Coefficient;

typedef enum { NO_FLUX, BOUNDARY_VALUE, BOUNDARY_FLUX, BOUNDARY_OUTFLOW } BoundaryKind;

typedef struct {
  BoundaryKind kind;
  Coefficient given; // the value, or the total inward flux per area
} Boundary;

typedef struct {
  Coefficient storage, diffusion[AXES], velocity[AXES], source, initial;
  bool isotropic; // diffusion[0] serves all axes
  Boundary boundary[SIDES];
} Equation;

typedef struct {
  const Mesh *mesh;
  int states;
  Equation *equations;
} Physics;

static inline bool depends_on_state(const Coefficient *coefficient, int state) {
  return (coefficient->states >> (unsigned)state) & 1U;
}

// The condition that prescribes a state's value at a node, or NULL. At a corner, x comes first.
const Boundary *physics_value_at(const Physics *physics, int state, const int node[AXES]);

// A node as a site, in one of the cells that it touches.
Site site_at_node(const Mesh *mesh, const int node[AXES]);
