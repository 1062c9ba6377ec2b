// The Schur complement of a region of the mesh, which is all that it means to the rest: two
// symmetric matrices over the constants 1 and 0 and the region's boundary nodes. S is its stiffness
// bordered by its load, and Q is its data misfit as a quadratic form. Eliminating a node from S +
// eQ, where e * e = 0, updates both.
//
// S's diagonal is never read. Whatever draws a node towards a known value is a link to the constant
// 0, so each row's links sum to minus its diagonal. Taking pivots from that sum subtracts nothing,
// and loses no digits at any contrast (Grassmann, Taksar and Heyman 1985).
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  double s, q;
} Dual;

enum { ROW_OF_ONE, ROW_OF_ZERO, FIRST_NODE_ROW };

// Lower triangles are stored by rows, in groups of equal length. Entries right of the diagonal
// hold anything. A row's place does not depend on the size, so a leading block is a prefix.
enum { GROUP = 4 };

static inline int row_start(int row) {
  return GROUP * (row / GROUP + 1) * (GROUP / 2 * (row / GROUP) + row % GROUP);
}

// Entries that a Schur complement of this size needs to be eliminated in: its last group is whole.
static inline int schur_room(int size) {
  return row_start((size + GROUP - 1) / GROUP * GROUP);
}

static inline int entry_place(int row, int column) {
  return row > column ? row_start(row) + column : row_start(column) + row;
}

// Where each stored entry of a Schur complement goes in a larger one.
typedef struct {
  int count;
  int *places;
} Scatter;

// Fills the places of a Schur complement whose row i is row rows[i] of the larger one.
void scatter_fill(Scatter scatter, const int *rows, int size);

// sum = first + second, in a Schur complement of `size` rows.
void schur_add(Dual *sum, int size, const Dual *const addends[2], const Scatter scatters[2]);

typedef struct {
  const char *name;
  bool (*is_supported)(void);
  // Eliminates rows `kept` to `size` - 1. Rows beyond them, to the end of their group, are zero.
  void (*eliminate)(Dual *matrix, int size, int kept, Dual *work);
} Eliminator;

// Entries of `work` for each row of the largest Schur complement, and of one group more.
enum { WORK_PER_ROW = GROUP + 2 };

// Fastest first, ending with one that runs anywhere and then NULL.
extern const Eliminator *const eliminators[];
const Eliminator *eliminator_fastest(void);
