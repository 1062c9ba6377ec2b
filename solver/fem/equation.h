// The physics, point by point: for each state u,
//   inertia d2u/dt2 + storage du/dt + div(velocity u - diffusion grad u + flux) = source.
// A vector is one state for each component.
#pragma once

#include "solver/breakpoints/sharp_factors.h"
#include "solver/fem/global.h"
#include "solver/field/point_eval.h"
#include "solver/mesh/space.h"

enum { MOST_PDE_STATES = 64, UNUSED_NODE = -1 };

static inline unsigned coefficient_reads(const Coefficient *coefficient) {
  return coefficient->value ? coefficient->value->reads : 0;
}

// A bit for each state that it depends on.
static inline uint64_t coefficient_states(const Coefficient *coefficient) {
  return coefficient->value ? coefficient->value->states : 0;
}

static inline PointEval coefficient_eval(Arena *arena, const Environment *environment,
                                         const Coefficient *coefficient) {
  return point_eval_create(arena, environment, &coefficient->value, 1);
}

// What a coefficient does in an equation or a measure.
typedef enum {
  // Transport: the coefficient times a bilinear form.
  ROLE_DIFFUSION,
  ROLE_UPWINDING,
  ROLE_ADVECTION,
  ROLE_OUTFLOW,
  ROLE_DIFFUSIVE_FLUX, // through a face, estimated from the gradient
  ROLE_FLUX,           // any other, which only the Galerkin kernel serves
  // Loads: the coefficient times a test function.
  ROLE_SOURCE,
  ROLE_NEUMANN,
  ROLE_INTEGRAND, // of a measure
  // The time derivatives.
  ROLE_STORAGE,
  ROLE_CONTENT,
  ROLE_INERTIA,
  ROLE_NEVER_NEGATIVE, // it adds nothing, and is only checked
  // Weighted means around each node.
  ROLE_INITIAL, // or the new value in an event
  ROLE_INITIAL_CAPACITY,
  // These are evaluated at single points, outside the list of terms.
  ROLE_DIRICHLET,
  ROLE_POINT_SOURCE,
} Role;

static inline bool role_is_transport(Role role) {
  return role == ROLE_DIFFUSION || role == ROLE_UPWINDING || role == ROLE_ADVECTION ||
         role == ROLE_OUTFLOW || role == ROLE_DIFFUSIVE_FLUX;
}

static inline bool role_is_load(Role role) {
  return role == ROLE_SOURCE || role == ROLE_NEUMANN || role == ROLE_INTEGRAND;
}

typedef enum {
  BOUNDARY_DIRICHLET, // `value`
  BOUNDARY_NEUMANN,   // `flux`. One that reads the state is a Robin condition
  BOUNDARY_OUTFLOW,   // no diffusive flux
} BoundaryKind;

typedef struct {
  BoundaryKind kind;
  const Part *part;
  Coefficient given;    // the value, or the total inward flux per area
  Coefficient pressure; // on a vector: a further force per area, along the inward normal
  Coefficient damping;  // a further flux or force of -damping du/dt
  const Expression *time_derivative; // a value's slope in time; NULL if it has none
  bool is_pin; // it only holds one node, so that the state can be given a mean
} Boundary;

typedef struct {
  const Expression *place[AXES];
  Coefficient rate; // in all
} PointSource;

typedef struct {
  const char *name;
  int order;
  bool is_consistent; // Galerkin's method serves all its terms, and none is lumped
  // The states that were written as one, such as a displacement: `components` of them in a row, one
  // for each axis. A scalar has none.
  int first_component, components;
  bool is_pressure; // it follows those components, and its equation keeps them free of divergence
  Coefficient storage, diffusion[AXES], velocity[AXES], source, initial;
  Coefficient flux[AXES], inertia, initial_rate;
  Coefficient body_force;    // a vector's further source: its convection, and its hoop stress
  Coefficient outflow[AXES]; // what crosses an outflow boundary, of `flux`
  int condition_count;
  Coefficient *conditions; // a material is possible where none of these is negative
  Coefficient content;     // instead of storage: that term is then d content/dt
  // More diffusion along the flow, where it would outrun the cells: by pairs of axes, the first no
  // higher.
  Coefficient upwinding[AXES][AXES];
  const Expression *peclet; // of the cell; NULL without a flow
  // If both vary in place: the initial state times its capacity, and that capacity. A node then
  // starts at the mean that keeps the total.
  Coefficient initial_amount, initial_capacity;
  bool isotropic; // diffusion[0] serves all axes
  int boundary_count;
  Boundary *boundaries; // no flux crosses the rest
  short *dirichlet_at;  // by node: 1 + the Dirichlet boundary that holds it, 0, or UNUSED_NODE
  Boundary unused;      // holds at 0 the nodes that a state of a lower order has no use for
  int point_count;
  PointSource *points;
  bool starts_steady; // `initial` is then a first guess
} Equation;

static inline bool equation_stores(const Equation *equation) {
  return equation->storage.value || equation->content.value || equation->inertia.value;
}

typedef struct {
  const Mesh *mesh;
  const Space *space;
  Expressions *graph; // only for operator_create
  int states;
  Equation *equations;
  // In 2-D and 3-D, the diffusion in a cell with a slanted jump is known only between two bounds.
  // The upper is used, unless this asks for the lower.
  bool takes_resistances;
  // The equations are steady, and their time is a frequency. The states' second half holds the
  // imaginary parts of the first.
  bool is_harmonic;
  Globals globals;
  int event_count;
  const Event *events;
} Physics;

// How many inputs of the kind INPUT_STATE there can be: the states, and their gradients if they
// fit.
static inline int physics_inputs(const Physics *physics) {
  int all = physics->states * (1 + physics->mesh->dimension);
  return all <= MOST_PDE_STATES ? all : physics->states;
}

static inline int physics_gradient(const Physics *physics, int state, int axis) {
  return physics->states + state * physics->mesh->dimension + axis;
}

// The other part of the same amplitude; the state itself unless the equations are harmonic.
static inline int physics_other_part(const Physics *physics, int state) {
  return physics->is_harmonic ? (state + physics->states / 2) % physics->states : state;
}

// The state that an input is, or is a gradient of; and the axis of a gradient.
static inline int physics_state_of(const Physics *physics, int input) {
  return input < physics->states ? input : (input - physics->states) / physics->mesh->dimension;
}

static inline int physics_axis_of(const Physics *physics, int input) {
  return (input - physics->states) % physics->mesh->dimension;
}

static inline bool physics_reads_gradient(const Physics *physics, const Expression *formula) {
  return formula && physics->states < MOST_PDE_STATES &&
         formula->states >> (unsigned)physics->states;
}

// Fills dirichlet_at. Where two Dirichlet boundaries meet, the earlier wins.
void equation_mark_dirichlet(Arena *arena, const Physics *physics, Equation *equation);

// A state's Dirichlet condition at a node, or NULL.
static inline const Boundary *physics_dirichlet_at(const Physics *physics, int state, int node) {
  const Equation *equation = &physics->equations[state];
  int mark = equation->dirichlet_at[node];
  return !mark ? NULL : mark == UNUSED_NODE ? &equation->unused : &equation->boundaries[mark - 1];
}

// Whether a flow along this axis may cross it.
static inline bool boundary_faces_axis(const Mesh *mesh, const Boundary *boundary, int axis) {
  return !mesh->is_box || boundary->part->facets[0].face / 2 == axis;
}

#define FOR_BOUNDARIES(boundary, equation)                                                         \
  for (const Boundary *boundary = (equation)->boundaries; /* NOLINT(bugprone-macro-parentheses) */ \
       (boundary) && (boundary) < (equation)->boundaries + (equation)->boundary_count;             \
       (boundary)++)
