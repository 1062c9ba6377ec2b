// The points of a patch at which some terms read their coefficients.
#pragma once

#include "solver/pde/patch.h"

// A node, or a cell with its first node.
typedef struct {
  int node, cell[AXES];
} Item;

typedef struct {
  const Region *region;
  Sampling sampling;
  int per_item; // points; those of one item are together
  int count;    // of items
  Item *items;
  bool is_plain;              // point k is node k, which lets loops use vectors
  double *weights;            // by point, unless the sampling is by cells
  int vertex[MOST_VERTICES];  // that each point of an item is lumped at
  int offsets[MOST_VERTICES]; // of that vertex from the item's node
} Samples;

// Has room for any patch of up to `most_nodes` nodes, which *most_points then bounds.
Samples samples_create(Arena *arena, const Region *region, Sampling sampling, int most_nodes,
                       int *most_points);
void samples_place(Samples *samples, const Patch *patch);

// These give a program its inputs at the points.
void samples_put_positions(const Samples *samples, Program *program);
void samples_put_fields(const Samples *samples, const Environment *environment, Program *program);
void samples_put_states(const Samples *samples, const Assembly *assembly, Program *program);

// A term's coefficient at the points. `slopes` is by state, with NULL for 0; it is NULL itself if
// no matrix is wanted.
typedef struct {
  const Term *term;
  const Samples *samples;
  const double *values, *const *slopes;
} Sampled;

// Runs the statement with `n` a constant: 1, or a cell's number of vertices. Small loops then
// unroll.
#define WITH_CONSTANT_COUNT(n, count, statement)                                                   \
  do {                                                                                             \
    if ((count) == 1) {                                                                            \
      enum { n = 1 };                                                                              \
      statement;                                                                                   \
    } else if ((count) == 2) {                                                                     \
      enum { n = 2 };                                                                              \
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
void assemble_transport(Assembly *assembly, const Sampled *sampled);
void assemble_pointwise(Assembly *assembly, const Sampled *sampled);
