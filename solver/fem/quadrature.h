// The quadrature points of a patch, at which some terms read their coefficients.
#pragma once

#include "solver/fem/sums.h"

// A cell or one of its faces; or a node, which is then the base.
typedef struct {
  PatchCell at;
  const QuadratureRule *rule;
  int congruence; // congruent items have the same weights and forms
} MeshEntity;

typedef struct {
  const Mesh *mesh;
  const int *nodes; // the patch's
  QuadratureScheme scheme;
  int per_item; // points; those of one item are together
  int count;    // of items
  MeshEntity *items;
  bool is_plain;   // point k is node k, which lets loops use vectors
  double *weights; // by point, for pointwise terms
  int congruence_count;
  int *representatives; // an item of each congruence class
  double (
      *gradients)[AXES]; // of the shape functions, by congruence class, point and vertex; or NULL
} Quadrature;

// The most points that such a quadrature has on a patch of this size. A NULL part is the whole
// domain.
int quadrature_most_points(const Mesh *mesh, const Part *part, QuadratureScheme scheme,
                           const Patch *largest);

Quadrature quadrature_create(Arena *arena, const Patch *patch, const Part *part,
                             QuadratureScheme scheme, bool weighs);

// For points at vertices or Gauss points.
void quadrature_find_gradients(Arena *arena, Quadrature *quadrature);

// Of a vertex's shape function, at an item's point.
static inline double quadrature_gradient(const Quadrature *quadrature, const MeshEntity *item,
                                         int point, int vertex, int axis) {
  size_t n = quadrature->per_item;
  return quadrature->gradients[(item->congruence * n + point) * n + vertex][axis];
}

// The values of the shape functions at an item's point.
static inline const double *quadrature_shape(const Quadrature *quadrature, const MeshEntity *item,
                                             int point) {
  return quadrature->scheme == AT_VERTICES ? item->rule->insides[point] : item->rule->values[point];
}

// A vertex's weight in the states at an item's point. Unlike the position, they are the vertex's
// own.
static inline double quadrature_state_weight(const Quadrature *quadrature, const MeshEntity *item,
                                             int point, int vertex) {
  return quadrature->scheme == AT_VERTICES ? item->rule->stand_ins[point] == vertex
                                           : item->rule->values[point][vertex];
}

// One coefficient with its slopes, by state, at up to so many points.
typedef struct {
  Program *program;
  const double **slopes;
} CoefficientProgram;

CoefficientProgram coefficient_program(Arena *arena, const Operator *op,
                                       const Coefficient *coefficient, int points);

static inline Extent operator_extent(const Operator *op, int points) {
  return (Extent){points, READS_BLOCKS | READS_FIELD, engine_choose(op->transient || !op->linear)};
}

// These give a program its inputs at the points.
void quadrature_put_positions(const Quadrature *quadrature, Program *program);
void quadrature_put_fields(const Quadrature *quadrature, const Environment *environment,
                           Program *program);
void quadrature_put_states(const Quadrature *quadrature, const Assembly *assembly,
                           Program *program);

// A transport term's matrices for each congruence class; NULL if they would take too much memory to
// keep.
const double *quadrature_forms(Arena *arena, const Quadrature *quadrature, BilinearForm form);

// A term's coefficient at the points. `slopes` is by state, with NULL for 0; it is NULL itself if
// they are not wanted.
typedef struct {
  const Term *term;
  const Quadrature *quadrature;
  const double *forms, *values, *const *slopes;
} EvaluatedTerm;

#define INLINED static inline __attribute__((always_inline))

// Runs the statement with `n` a constant: 1, or a cell's number of vertices. Small loops then
// unroll.
#define WITH_CONSTANT_COUNT(count, statement)                                                      \
  do {                                                                                             \
    if ((count) == 1) {                                                                            \
      enum { n = 1 };                                                                              \
      statement;                                                                                   \
    } else if ((count) == 2) {                                                                     \
      enum { n = 2 };                                                                              \
      statement;                                                                                   \
    } else if ((count) == 3) {                                                                     \
      enum { n = 3 };                                                                              \
      statement;                                                                                   \
    } else if ((count) == 4) {                                                                     \
      enum { n = 4 };                                                                              \
      statement;                                                                                   \
    } else {                                                                                       \
      enum { n = MOST_VERTICES };                                                                  \
      statement;                                                                                   \
    }                                                                                              \
  } while (0)

// The two families of terms.
void assemble_transport(Assembly *assembly, const EvaluatedTerm *evaluated);
void assemble_pointwise(Assembly *assembly, const EvaluatedTerm *evaluated);
