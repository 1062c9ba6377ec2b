// The physics, point by point: for each state u,
//   storage du/dt + div(velocity u - diffusion grad u) = source.
#pragma once

#include "solver/field/gauge.h"

enum { MOST_PDE_STATES = 64 };

typedef struct {
  const Expression *value;   // NULL if the term is absent
  const Expression **slopes; // by state, and NULL where 0
  const char *label;
} Coefficient;

static inline unsigned coefficient_reads(const Coefficient *coefficient) {
  return coefficient->value ? coefficient->value->reads : 0;
}

// A bit for each state that it depends on.
static inline uint64_t coefficient_states(const Coefficient *coefficient) {
  return coefficient->value ? coefficient->value->states : 0;
}

static inline Gauge coefficient_gauge(Arena *arena, const Environment *environment,
                                      const Coefficient *coefficient) {
  return gauge_create(arena, environment, &coefficient->value, 1);
}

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

// The condition that prescribes a state's value at a node, or NULL. At a corner, x comes first.
const Boundary *physics_value_at(const Physics *physics, int state, const int node[AXES]);
