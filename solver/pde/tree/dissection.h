// The tree's shape: the mesh bisected down to its blocks, and on to small leaves, with the index
// maps of every merge worked out beforehand.
#pragma once

#include "solver/pde/tree/leaf.h"

// Add two Schur complements into one of `size` rows, then eliminate all but the first `kept`.
typedef struct {
  int size, kept;
  Scatter scatters[2];
} Merge;

typedef struct Branch Branch;
struct Branch {
  int block;         // the block that this is the whole of, or -1
  bool within_block; // it is a block, or lies within one
  Branch *children[2];
  Leaf *leaf;    // instead of children
  int size;      // rows of its Schur complements
  Dual *inside;  // the Schur complement of the region itself
  Merge up;      // inside, from the children's; for a leaf only the sizes count
  Merge down[2]; // a child's outside, from this region's outside and the other child's inside
  Merge close;   // for a block: the whole misfit, from its outside and its inside
};

typedef struct {
  const Operator *op;
  const Environment *environment;
  const Blocks *blocks;
  const Datum *data;
  int count;
} TreeLayout;

typedef struct {
  Branch *root;
  int depth;          // levels above the blocks
  int *outside_sizes; // the largest merge that gives an outside, at each depth
  int largest;        // merge of all
  int leaf_count;
  Leaf **leaves;
  double sweep_seconds, refresh_seconds; // by a fixed cost model, so that choices are repeatable
} TreePlan;

TreePlan tree_plan(Arena *arena, const TreeLayout *layout);
