// What a region of the mesh means to the rest: two symmetric matrices over the constant 1, in row
// 0, and the region's boundary nodes. S is its stiffness bordered by its load, and Q is its data
// misfit as a quadratic form. Eliminating a node from S + eQ, where e * e = 0, updates both.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct {
  double s, q;
} Dual;

// Lower triangles are stored by rows, each padded to four entries, which is one AVX-512 vector.
// A row's place does not depend on the size, so a leading block is a prefix.
static inline int row_start(int row) {
  return 4 * (row / 4 + 1) * (2 * (row / 4) + row % 4);
}

static inline int entry_place(int row, int column) {
  return row > column ? row_start(row) + column : row_start(column) + row;
}

// Adds a summary to a larger one, where its row i is row places[i].
void summary_add(Dual *sum, const Dual *part, const int *places, int size);

typedef struct {
  const char *name;
  bool (*is_supported)(void);
  // Eliminates rows `kept` to `size` - 1. `work` has room for 3 * size entries.
  void (*eliminate)(Dual *matrix, int size, int kept, Dual *work);
} Eliminator;

// Fastest first, ending with one that runs anywhere and then NULL.
extern const Eliminator *const eliminators[];

const Eliminator *eliminator_fastest(void);
