// Ranges of a box's cells and nodes, and their numbers.
#pragma once

#include "solver/mesh/shape.h"

// A range of cells or nodes: low <= index < high on each axis.
typedef struct {
  int low[AXES], high[AXES];
} Box;

static inline int box_size(Box box) {
  return (box.high[0] - box.low[0]) * (box.high[1] - box.low[1]) * (box.high[2] - box.low[2]);
}

static inline bool box_holds(Box box, const int index[AXES]) {
  for (int axis = 0; axis < AXES; axis++)
    if (index[axis] < box.low[axis] || index[axis] >= box.high[axis]) return false;
  return true;
}

// The place of an index within a box, x fastest.
static inline int box_place(Box box, const int index[AXES]) {
  int place = 0;
  for (int axis = AXES - 1; axis >= 0; axis--)
    place = place * (box.high[axis] - box.low[axis]) + index[axis] - box.low[axis];
  return place;
}

// The index at a place.
static inline void box_index(Box box, int place, int index[AXES]) {
  for (int axis = 0; axis < AXES; axis++) {
    int size = box.high[axis] - box.low[axis];
    index[axis] = box.low[axis] + place % size;
    place /= size;
  }
}

// Runs the array `index` through a box, x fastest.
#define FOR_BOX(index, box)                                                                        \
  for ((index)[2] = (box).low[2]; (index)[2] < (box).high[2]; (index)[2]++)                        \
    for ((index)[1] = (box).low[1]; (index)[1] < (box).high[1]; (index)[1]++)                      \
      for ((index)[0] = (box).low[0]; (index)[0] < (box).high[0]; (index)[0]++)
