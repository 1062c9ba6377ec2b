// A table from small sets of nodes, such as faces, to numbers. Sets are chained by their lowest
// node, so nearby ones share the cache.
#pragma once

#include "solver/base/arena.h"

typedef struct NodeSets NodeSets;

// For nodes below `node_count`, and sets that have at most `most_members` nodes in all.
NodeSets *node_sets_create(Arena *arena, int node_count, size_t most_sets, size_t most_members);

// The number kept for these nodes, in whatever order. It is -1 for a set not seen before.
int *node_sets_entry(NodeSets *sets, const int *nodes, int count);

// The same number, without adding the set.
int node_sets_find(const NodeSets *sets, const int *nodes, int count);
