// Finds a shifted pencil's eigenpairs: all at once, or by thick-restart Lanczos (Wu and Simon
// 2000).
#include "solver/linear/pencil.h"

#include "solver/base/dense.h"
#include "solver/base/numbers.h"

#include <gsl/gsl_cblas.h>
#include <lapacke.h>
#include <slepceps.h>

// Of the residual. An eigenvalue's error is its square, but the shapes are differenced too.
static const double TOLERANCE = 1e-12;
enum { MOST_RESTARTS = 40, LEAST_BASIS = 30, LARGEST_GROUP = 3 };

static int by_falling_theta(const void *a, const void *b) {
  return compare_doubles(&((const RitzPair *)b)->theta, &((const RitzPair *)a)->theta);
}

// PETSc's product keeps one sum, so in the long rows of a high order each addition waits for the
// last.
static bool repeats_row_before(const Pencil *pencil, int row) {
  PetscInt start = pencil->mass_starts[row], length = start - pencil->mass_starts[row - 1];
  if (pencil->mass_starts[row + 1] - start != length) return false;
  for (PetscInt k = start; k < start + length; k++)
    if (pencil->mass_columns[k] != pencil->mass_columns[k - length] + 1 ||
        pencil->mass_values[k] != pencil->mass_values[k - length])
      return false;
  return true;
}

void pencil_group_rows(Arena *arena, Pencil *pencil) {
  char *sizes = NEW(arena, char, pencil->size);
  for (int first = 0, row = 0; row < pencil->size; row++) {
    if (row > first && (sizes[first] == LARGEST_GROUP || !repeats_row_before(pencil, row)))
      first = row;
    sizes[first]++;
  }
  pencil->group_sizes = sizes;
}

// Two running sums for each row, so that no addition waits for the one before.
static inline __attribute__((always_inline)) void
multiply_group(const Pencil *pencil, int first, int rows, const double *x, double *product) {
  const PetscInt *columns = pencil->mass_columns;
  const double *values = pencil->mass_values;
  PetscInt k = pencil->mass_starts[first], end = pencil->mass_starts[first + 1];
  double sums[2][LARGEST_GROUP] = {{0}};
  for (; k + 2 <= end; k += 2)
    for (int lane = 0; lane < 2; lane++)
      for (int row = 0; row < rows; row++)
        sums[lane][row] += values[k + lane] * x[columns[k + lane] + row];
  for (int row = 0; row < rows; row++)
    product[first + row] =
        sums[0][row] + sums[1][row] + (k < end ? values[k] * x[columns[k] + row] : 0);
}

void pencil_multiply_mass(const Pencil *pencil, const double *x, double *product) {
  for (int first = 0; first < pencil->size; first += pencil->group_sizes[first])
    if (pencil->group_sizes[first] == LARGEST_GROUP)
      multiply_group(pencil, first, LARGEST_GROUP, x, product);
    else if (pencil->group_sizes[first] == 2)
      multiply_group(pencil, first, 2, x, product);
    else
      multiply_group(pencil, first, 1, x, product);
}

// With E the columns of the identity that have mass, and R^-T E = Q T, the problem shrinks to
//   s T (E^T M E) T^T z = theta z,   y = Q z.
PetscErrorCode pencil_solve_densely(Arena *arena, const Pencil *pencil, RitzPairs *pairs,
                                    bool *ok) {
  SCOPED_ARENA(scratch);
  int size = pencil->size, count = pencil->massive_count;
  size_t entries = (size_t)count * count;
  double *q = NEW(scratch, double, (size_t)size *count), *t = NEW(scratch, double, entries),
         *small = NEW(scratch, double, entries), *thetas = NEW(scratch, double, count),
         *ys = NEW(arena, double, (size_t)size *count);
  PetscInt *massive = NEW(scratch, PetscInt, count);
  for (int k = 0; k < count; k++) {
    q[(size_t)k * size + (massive[k] = pencil->massive[k])] = sqrt(pencil->shift);
    PetscCall(factors_solve_half(pencil->cholesky, true, q + (size_t)k * size));
  }
  *ok = *ok && !LAPACKE_dgeqrf(LAPACK_COL_MAJOR, size, count, q, size, thetas);
  for (int k = 0; k < count; k++) copy_doubles(t + (size_t)k * count, q + (size_t)k * size, k + 1);
  *ok = *ok && !LAPACKE_dorgqr(LAPACK_COL_MAJOR, size, count, count, q, size, thetas);
  if (!*ok) return 0;
  PetscCall(MatGetValues(pencil->mass, count, massive, count, massive, small));
  dense_congruence(count, t, small, small);
  PetscCall(dense_eigen(count, small, thetas));
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, count, size, count, 1, small, count, q,
              size, 0, ys, size);
  *pairs = (RitzPairs){0};
  for (int k = count - 1; k >= 0; k--)
    APPEND(arena, pairs->items, pairs->count, (RitzPair){thetas[k], ys + (size_t)k * size});
  return 0;
}

typedef struct {
  const Pencil *pencil;
  Mat matrix;
  Vec work, start;
  EPS eps;
} Lanczos;

static PetscErrorCode solve_half(const Pencil *pencil, bool is_transposed, Vec vector) {
  double *values = NULL;
  PetscCall(VecGetArray(vector, &values));
  PetscCall(factors_solve_half(pencil->cholesky, is_transposed, values));
  return VecRestoreArray(vector, &values);
}

static PetscErrorCode multiply(Mat matrix, Vec from, Vec to) {
  Lanczos *lanczos = NULL;
  PetscCall(MatShellGetContext(matrix, (void *)&lanczos));
  PetscCall(VecCopy(from, lanczos->work));
  PetscCall(solve_half(lanczos->pencil, false, lanczos->work));
  const double *x = NULL;
  double *product = NULL;
  PetscCall(VecGetArrayRead(lanczos->work, &x));
  PetscCall(VecGetArray(to, &product));
  pencil_multiply_mass(lanczos->pencil, x, product);
  PetscCall(VecRestoreArray(to, &product));
  PetscCall(VecRestoreArrayRead(lanczos->work, &x));
  PetscCall(solve_half(lanczos->pencil, true, to));
  return VecScale(to, lanczos->pencil->shift);
}

// A start that has served has no part in the copies that it missed, so each call gets another.
static PetscErrorCode set_start(Lanczos *lanczos, int seed) {
  SCOPED_ARENA(scratch);
  PetscRandom *random = NEW(scratch, PetscRandom, 1);
  arena_defer_petsc(scratch, (void *)random);
  PetscCall(PetscRandomCreate(PETSC_COMM_SELF, random));
  PetscCall(PetscRandomSetType(*random, PETSCRANDER48));
  PetscCall(PetscRandomSetSeed(*random, 1 + seed));
  PetscCall(PetscRandomSeed(*random));
  PetscCall(VecSetRandom(lanczos->start, *random));
  PetscCall(VecShift(lanczos->start, -0.5));
  return EPSSetInitialSpace(lanczos->eps, 1, &lanczos->start);
}

static PetscErrorCode deflate(Arena *arena, const Lanczos *lanczos, RitzPairs known) {
  Vec *vectors = NEW(arena, Vec, known.count);
  for (int k = 0; k < known.count; k++) {
    arena_defer_petsc(arena, (void *)&vectors[k]);
    PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, lanczos->pencil->size, known.items[k].y,
                                    &vectors[k]));
  }
  return known.count ? EPSSetDeflationSpace(lanczos->eps, known.count, vectors) : 0;
}

static PetscErrorCode create_lanczos(Arena *arena, const Pencil *pencil, int more,
                                     Lanczos *lanczos) {
  PetscBool is_running = PETSC_FALSE;
  PetscCall(SlepcInitialized(&is_running));
  if (!is_running) PetscCall(SlepcInitializeNoArguments());
  void *objects[] = {(void *)&lanczos->matrix, (void *)&lanczos->work, (void *)&lanczos->start,
                     (void *)&lanczos->eps};
  for (int k = 0; k < COUNT_OF(objects); k++) arena_defer_petsc(arena, objects[k]);
  int size = pencil->size;
  lanczos->pencil = pencil;
  PetscCall(MatCreateShell(PETSC_COMM_SELF, size, size, size, size, lanczos, &lanczos->matrix));
  PetscCall(MatShellSetOperation(lanczos->matrix, MATOP_MULT, (void (*)(void))multiply));
  PetscCall(MatCreateVecs(lanczos->matrix, &lanczos->work, &lanczos->start));
  PetscCall(EPSCreate(PETSC_COMM_SELF, &lanczos->eps));
  PetscCall(EPSSetOperators(lanczos->eps, lanczos->matrix, NULL));
  PetscCall(EPSSetProblemType(lanczos->eps, EPS_HEP));
  PetscCall(EPSSetType(lanczos->eps, EPSKRYLOVSCHUR));
  PetscCall(EPSSetWhichEigenpairs(lanczos->eps, EPS_LARGEST_REAL));
  PetscCall(EPSSetDimensions(lanczos->eps, more, PetscMax(2 * more, LEAST_BASIS), PETSC_DEFAULT));
  return EPSSetTolerances(lanczos->eps, TOLERANCE, MOST_RESTARTS);
}

PetscErrorCode pencil_find_more(Arena *arena, const Pencil *pencil, int more, RitzPairs *pairs,
                                bool *ok) {
  SCOPED_ARENA(scratch);
  Lanczos *lanczos = NEW(scratch, Lanczos, 1);
  PetscInt found = 0;
  PetscCall(create_lanczos(scratch, pencil, more, lanczos));
  PetscCall(set_start(lanczos, pairs->count));
  PetscCall(deflate(scratch, lanczos, *pairs));
  PetscCall(EPSSolve(lanczos->eps));
  PetscCall(EPSGetConverged(lanczos->eps, &found));
  *ok = *ok && found >= more;
  for (PetscInt k = 0; k < found; k++) {
    RitzPair pair = {.y = NEW(arena, double, pencil->size)};
    PetscCall(VecPlaceArray(lanczos->work, pair.y));
    PetscCall(EPSGetEigenpair(lanczos->eps, k, &pair.theta, NULL, lanczos->work, NULL));
    PetscCall(VecResetArray(lanczos->work));
    APPEND(arena, pairs->items, pairs->count, pair);
  }
  if (found) qsort(pairs->items, pairs->count, sizeof(RitzPair), by_falling_theta);
  return 0;
}
