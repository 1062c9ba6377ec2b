// The elimination, written once for any vector width. The including file defines ELIMINATE (the
// function's name), DUALS (entries per vector) and S_TO_Q (a shuffle that moves each s to its q
// and takes 0 for the s).
//
// Rows are finished from the last up. Each takes all its pivots' updates in registers, and so is
// loaded and stored once.
#include "solver/pde/tree/summary.h"

typedef double Vector __attribute__((vector_size(16 * DUALS), may_alias));

enum { TILE = 4 }; // vectors of a row that are updated together

static inline __attribute__((always_inline)) void update_tile(Dual *matrix, int row, int column,
                                                              int vectors, int first, int size,
                                                              const Dual *multipliers,
                                                              const int *starts) {
  Vector *target = (Vector *)(matrix + starts[row] + column), by_s[TILE], by_q[TILE], zero = {0};
  for (int v = 0; v < vectors; v++) {
    by_s[v] = target[v];
    by_q[v] = zero;
  }
  for (int p = first; p < size; p++) {
    const Vector *pivot = (const Vector *)(matrix + starts[p] + column);
    for (int v = 0; v < vectors; v++) {
      by_s[v] -= multipliers[p].s * pivot[v];
      by_q[v] -= multipliers[p].q * pivot[v];
    }
  }
  for (int v = 0; v < vectors; v++)
    target[v] = by_s[v] + __builtin_shufflevector(by_q[v], zero, S_TO_Q);
}

static inline void update_row(Dual *matrix, int row, int first, int size, const Dual *multipliers,
                              const int *starts) {
  int vectors = row / DUALS + 1, column = 0;
  for (; vectors >= TILE; vectors -= TILE, column += TILE * DUALS)
    update_tile(matrix, row, column, TILE, first, size, multipliers, starts);
  if (vectors == 3) update_tile(matrix, row, column, 3, first, size, multipliers, starts);
  if (vectors == 2) update_tile(matrix, row, column, 2, first, size, multipliers, starts);
  if (vectors == 1) update_tile(matrix, row, column, 1, first, size, multipliers, starts);
}

void ELIMINATE(Dual *matrix, int size, int kept, Dual *work);

void ELIMINATE(Dual *matrix, int size, int kept, Dual *work) {
  Dual *inverses = work, *multipliers = work + size;
  int *starts = (int *)(multipliers + size);
  for (int row = 0; row < size; row++) starts[row] = row_start(row);
  for (int row = size - 1; row >= 0; row--) {
    int first = row + 1 > kept ? row + 1 : kept;
    for (int p = first; p < size; p++) {
      Dual entry = matrix[starts[p] + row];
      multipliers[p] =
          (Dual){entry.s * inverses[p].s, entry.q * inverses[p].s + entry.s * inverses[p].q};
    }
    if (first < size) update_row(matrix, row, first, size, multipliers, starts);
    if (row < kept) continue;
    Dual pivot = matrix[starts[row] + row];
    double inverse = 1 / pivot.s;
    inverses[row] = (Dual){inverse, -pivot.q * inverse * inverse};
  }
}
