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

int *node_sets_entry(NodeSets *sets, const int *nodes, int count) {
  int sorted[MOST_VERTICES] = {0};
  for (int k = 0; k < count; k++) {
    int place = k;
    for (; place > 0 && sorted[place - 1] > nodes[k]; place--) sorted[place] = sorted[place - 1];
    sorted[place] = nodes[k];
  }
  uint32_t *head = &sets->heads[sorted[0]];
  size_t bytes = (count - 1) * sizeof(int);
  for (uint32_t at = *head; at; at = (uint32_t)sets->words[at + NEXT]) {
    int *record = sets->words + at;
    if (record[COUNT] == count && memcmp(record + MEMBERS, sorted + 1, bytes) == 0)
      return record + NUMBER;
  }
  int *record = sets->words + sets->used;
  record[NEXT] = (int)*head;
  record[NUMBER] = -1;
  record[COUNT] = count;
  memcpy(record + MEMBERS, sorted + 1, bytes);
  *head = sets->used;
  sets->used += MEMBERS + count - 1;
  return record + NUMBER;
}
