// Banded LU factorisation with threshold partial pivoting (Golub and Van Loan, section 4.3).
//
// LAPACK's banded routines make a BLAS call per column, and Debian builds SUNDIALS' without
// optimisation. On the narrow bands of 1-D problems either costs more than the rest of a step.
#include "solver/linear/linear.h"

#include "solver/base/numbers.h"

typedef struct {
  LinearSolver base;
  int size, half, width; // each row holds columns i - half to i + 2 half, for pivoting's fill
  size_t count;
  size_t *places; // of each pattern entry in `rows`; those that belong nowhere share a spare one
  double *rows;
  int *pivots;
  bool exchanged; // some rows were swapped
} Band;

static double *diagonal_of(const Band *band, int row) {
  return band->rows + (size_t)row * band->width + band->half;
}

// A row is swapped only for a much better pivot, so that most factors keep their narrow band.
static inline void choose_pivot(Band *band, int k, int below) {
  double *row = diagonal_of(band, k), best = 10 * fabs(row[0]);
  int offset = 0;
  for (int i = 1; i <= below; i++)
    if (fabs(diagonal_of(band, k + i)[-i]) > best) {
      best = fabs(diagonal_of(band, k + i)[-i]);
      offset = i;
    }
  band->pivots[k] = offset;
  if (offset == 0) return;
  band->exchanged = true;
  double *other = diagonal_of(band, k + offset) - offset;
  for (int j = 0; j <= 2 * band->half; j++) {
    double kept = row[j];
    row[j] = other[j];
    other[j] = kept;
  }
}

static inline __attribute__((always_inline)) void eliminate_column(const Band *band, double *row,
                                                                   int below, int reach) {
  row[0] = 1 / row[0];
  for (int j = 1; j <= reach; j++) row[j] *= row[0];
  for (int i = 1; i <= below; i++) {
    double *lower = row + (ptrdiff_t)i * (band->width - 1);
    for (int j = 1; j <= reach; j++) lower[j] -= lower[0] * row[j];
    lower[0] *= row[0];
  }
}

// Rows of U are stored divided by their pivot, whose place holds its reciprocal.
static inline __attribute__((always_inline)) bool eliminate(Band *band, int half) {
  for (int k = 0; k < band->size; k++) {
    int below = PetscMin(half, band->size - 1 - k);
    double *row = diagonal_of(band, k);
    choose_pivot(band, k, below);
    if (below == half && !band->exchanged)
      eliminate_column(band, row, half, half);
    else
      eliminate_column(band, row, below, band->exchanged ? 2 * half : half);
    if (!isfinite(row[0])) return false;
  }
  return true;
}

static PetscErrorCode factor(LinearSolver *solver, const double *values, bool *ok) {
  Band *band = (Band *)solver;
  fill_doubles(band->rows, 0, (size_t)band->size * band->width);
  for (size_t k = 0; k < band->count; k++) band->rows[band->places[k]] = values[k];
  band->exchanged = false;
  *ok = *ok && (band->half == 1 ? eliminate(band, 1) : eliminate(band, band->half));
  return 0;
}

enum { WIDEST_NARROW = 3 };

// For a constant `half`, and no exchanges. The latest values stay in registers, and the newest is
// used last, since each row waits on it. Entries outside the matrix are zero.
static inline __attribute__((always_inline)) void solve_narrow(const Band *band, int half,
                                                               double *x) {
  for (int way = 1; way >= -1; way -= 2) {
    double recent[WIDEST_NARROW + 1] = {0};
    for (int n = 0, k = way > 0 ? 0 : band->size - 1; n < band->size; n++, k += way) {
      const double *row = band->rows + (size_t)k * (3 * half + 1) + half;
      double value = way > 0 ? x[k] : x[k] * row[0];
      for (int j = half; j >= 1; j--) value -= row[(ptrdiff_t)-way * j] * recent[j];
      for (int j = half; j > 1; j--) recent[j] = recent[j - 1];
      x[k] = recent[1] = value;
    }
  }
}

static void solve_banded(const Band *band, double *x) {
  int size = band->size, reach = band->exchanged ? 2 * band->half : band->half;
  for (int k = 0; k < size; k++) {
    double pivot = x[k + band->pivots[k]];
    x[k + band->pivots[k]] = x[k];
    x[k] = pivot;
    for (int i = 1; i <= band->half && k + i < size; i++)
      x[k + i] -= diagonal_of(band, k + i)[-i] * pivot;
  }
  for (int k = size - 1; k >= 0; k--) {
    const double *row = diagonal_of(band, k);
    double sum = x[k] * row[0];
    for (int j = PetscMin(reach, size - 1 - k); j >= 1; j--) sum -= row[j] * x[k + j];
    x[k] = sum;
  }
}

static PetscErrorCode solve(LinearSolver *solver, const double *right, double *solution, bool *ok) {
  const Band *band = (const Band *)solver;
  if (solution != right) copy_doubles(solution, right, band->size);
  int narrow = band->exchanged ? 0 : band->half;
  if (narrow == 1)
    solve_narrow(band, 1, solution);
  else if (narrow == 2)
    solve_narrow(band, 2, solution);
  else if (narrow == WIDEST_NARROW)
    solve_narrow(band, WIDEST_NARROW, solution);
  else
    solve_banded(band, solution);
  *ok = *ok && isfinite(solution[0]);
  return 0;
}

int pattern_half_width(const Pattern *pattern) {
  int half = 0;
  for (size_t k = 0; k < pattern->count; k++)
    if (pattern->rows[k] >= 0)
      half = PetscMax(half, abs((int)(pattern->columns[k] - pattern->rows[k])));
  return half;
}

LinearSolver *band_solver_create(Arena *arena, const Pattern *pattern) {
  Band *band = NEW(arena, Band, 1);
  *band = (Band){.base = {factor, solve}, .size = pattern->size, .count = pattern->count};
  band->half = pattern_half_width(pattern);
  band->width = 3 * band->half + 1;
  size_t spare = (size_t)band->size * band->width;
  band->rows = NEW(arena, double, spare + 1);
  band->pivots = NEW(arena, int, band->size);
  band->places = NEW(arena, size_t, pattern->count);
  for (size_t k = 0; k < pattern->count; k++) {
    PetscInt row = pattern->rows[k];
    band->places[k] =
        row < 0 ? spare : (size_t)row * band->width + (band->half + pattern->columns[k] - row);
  }
  return &band->base;
}
