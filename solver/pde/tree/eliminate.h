// Symmetric Gaussian elimination in dual numbers, for any vector width. The including file defines
// ELIMINATE (the function's name), DUALS (entries per vector) and S_TO_Q (a shuffle that moves each
// s to its q and takes 0 for the s).
//
// Groups of rows are finished from the last up. A group first takes the updates of all later
// pivots in registers, and then eliminates those of its own rows that are pivots.
#include "solver/pde/tree/schur.h"

typedef double Vector __attribute__((vector_size(16 * DUALS), may_alias));

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")

typedef struct {
  Dual *matrix;
  int size, kept;
  Dual (*multipliers)[GROUP]; // by pivot, for the rows of the group in hand
  Dual *inverses;             // by pivot
  int *starts;
} Elimination;

INLINE Vector s_to_q(Vector entries) {
  return __builtin_shufflevector(entries, (Vector){0}, S_TO_Q);
}

INLINE Vector scaled(Vector entries, Dual factor) {
  return factor.s * entries + factor.q * s_to_q(entries);
}

INLINE Dual product(Dual a, Dual b) {
  return (Dual){a.s * b.s, a.s * b.q + a.q * b.s};
}

INLINE Vector *vector_at(const Elimination *work, int row, int column) {
  return (Vector *)(work->matrix + work->starts[row] + column);
}

INLINE void update_tile(const Elimination *work, int top, int column, int first_pivot) {
  Vector by_s[GROUP], by_q[GROUP];
  UNROLLED for (int i = 0; i < GROUP; i++) {
    by_s[i] = *vector_at(work, top + i, column);
    by_q[i] = (Vector){0};
  }
  for (int p = first_pivot; p < work->size; p++) {
    Vector pivot = *vector_at(work, p, column);
    UNROLLED for (int i = 0; i < GROUP; i++) {
      by_s[i] -= work->multipliers[p][i].s * pivot;
      by_q[i] -= work->multipliers[p][i].q * pivot;
    }
  }
  UNROLLED for (int i = 0; i < GROUP; i++) * vector_at(work, top + i, column) =
      by_s[i] + s_to_q(by_q[i]);
}

INLINE void apply_later_pivots(const Elimination *work, int top) {
  int first = top + GROUP > work->kept ? top + GROUP : work->kept;
  if (first >= work->size) return;
  for (int p = first; p < work->size; p++)
    UNROLLED for (int i = 0; i < GROUP; i += DUALS) * (Vector *)&work->multipliers[p][i] =
        scaled(*vector_at(work, p, top + i), work->inverses[p]);
  for (int column = 0; column < top + GROUP; column += DUALS) update_tile(work, top, column, first);
}

// Each row's links to the rows of earlier groups. Its load, in the first column, is not one.
INLINE void sum_links(const Elimination *work, int top, double links[GROUP]) {
  Vector sums[GROUP] = {{0}};
  for (int column = 0; column < top; column += DUALS) UNROLLED for (int i = 0; i < GROUP; i++) {
      sums[i] += *vector_at(work, top + i, column);
      if (column == 0) sums[i][0] = 0;
    }
  UNROLLED for (int i = 0; i < GROUP; i++) {
    links[i] = sums[i][0];
    UNROLLED for (int k = 1; k < DUALS; k++) links[i] += sums[i][2 * k];
  }
}

// Eliminates within the group's own columns. Row i is to lose factors[p][i] times row p.
INLINE void factor_corner(const Elimination *work, int top, Dual factors[GROUP][GROUP]) {
  double links[GROUP];
  Dual *corner = work->matrix + work->starts[top] + top;
  int width = top + GROUP;
  sum_links(work, top, links);
  UNROLLED for (int p = GROUP - 1; p >= 0; p--) {
    const Dual *row = corner + (ptrdiff_t)p * width;
    double sum = links[p];
    UNROLLED for (int j = 0; j < p; j++) sum += top + j == ROW_OF_ONE ? 0 : row[j].s;
    double inverse = top + p >= work->kept && top + p < work->size ? -1 / sum : 0;
    work->inverses[top + p] = (Dual){inverse, -row[p].q * inverse * inverse};
    UNROLLED for (int i = 0; i < p; i++) {
      factors[p][i] = product(row[i], work->inverses[top + p]);
      links[i] -= factors[p][i].s * links[p];
      UNROLLED for (int j = 0; j <= i; j++) {
        Dual loss = product(factors[p][i], row[j]), *entry = corner + (ptrdiff_t)i * width + j;
        *entry = (Dual){entry->s - loss.s, entry->q - loss.q};
      }
    }
  }
}

INLINE void apply_own_pivots(const Elimination *work, int top) {
  Dual factors[GROUP][GROUP];
  factor_corner(work, top, factors);
  for (int column = 0; column < top; column += DUALS) {
    Vector rows[GROUP];
    UNROLLED for (int i = 0; i < GROUP; i++) rows[i] = *vector_at(work, top + i, column);
    UNROLLED for (int p = GROUP - 1; p > 0; p--) {
      UNROLLED for (int i = 0; i < p; i++) rows[i] -= scaled(rows[p], factors[p][i]);
      *vector_at(work, top + p - 1, column) = rows[p - 1];
    }
  }
}

void ELIMINATE(Dual *matrix, int size, int kept, Dual *work);

void ELIMINATE(Dual *matrix, int size, int kept, Dual *work) {
  int rows = (size + GROUP - 1) / GROUP * GROUP;
  Dual *inverses = work + (ptrdiff_t)GROUP * rows;
  Elimination elimination = {
      matrix, size, kept, (Dual(*)[GROUP])work, inverses, (int *)(inverses + rows)};
  for (int row = 0; row < rows; row++) elimination.starts[row] = row_start(row);
  for (int top = rows - GROUP; top >= 0; top -= GROUP) {
    apply_later_pivots(&elimination, top);
    if (top + GROUP > kept) apply_own_pivots(&elimination, top);
  }
}
