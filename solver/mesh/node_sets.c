// A chained table from sets of nodes to numbers, which matches faces and edges.
#include "solver/mesh/node_sets.h"

#include "solver/mesh/shape.h"

#include <stdint.h>
#include <string.h>

enum { NEXT, NUMBER, COUNT, MEMBERS }; // the words of a record

struct NodeSets {
  uint32_t *heads, used; // records start after word 0, which ends a chain
  int *words;
};

NodeSets *node_sets_create(Arena *arena, int node_count, size_t most_sets, size_t most_members) {
  NodeSets sets = {NEW(arena, uint32_t, node_count), 1,
                   NEW(arena, int, 1 + MEMBERS * most_sets + most_members)};
  return COPY(arena, NodeSets, &sets, 1);
}

// Leaves the nodes in `sorted`. NULL if they have no record.
static int *record_of(const NodeSets *sets, const int *nodes, int count,
                      int sorted[MOST_VERTICES]) {
  for (int k = 0; k < count; k++) {
    int place = k;
    for (; place > 0 && sorted[place - 1] > nodes[k]; place--) sorted[place] = sorted[place - 1];
    sorted[place] = nodes[k];
  }
  for (uint32_t at = sets->heads[sorted[0]]; at; at = (uint32_t)sets->words[at + NEXT]) {
    int *record = sets->words + at;
    if (record[COUNT] == count &&
        memcmp(record + MEMBERS, sorted + 1, (count - 1) * sizeof(int)) == 0)
      return record;
  }
  return NULL;
}

int node_sets_find(const NodeSets *sets, const int *nodes, int count) {
  const int *record = record_of(sets, nodes, count, (int[MOST_VERTICES]){0});
  return record ? record[NUMBER] : -1;
}

int *node_sets_entry(NodeSets *sets, const int *nodes, int count) {
  int sorted[MOST_VERTICES] = {0}, *record = record_of(sets, nodes, count, sorted);
  if (record) return record + NUMBER;
  record = sets->words + sets->used;
  record[NEXT] = (int)sets->heads[sorted[0]];
  record[NUMBER] = -1;
  record[COUNT] = count;
  memcpy(record + MEMBERS, sorted + 1, (count - 1) * sizeof(int));
  sets->heads[sorted[0]] = sets->used;
  sets->used += MEMBERS + count - 1;
  return record + NUMBER;
}
