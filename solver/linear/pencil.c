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
enum { MOST_RESTARTS = 40, LEAST_BASIS = 30 };

static int by_falling_theta(const void *a, const void *b) {
  return compare_doubles(&((const RitzPair *)b)->theta, &((const RitzPair *)a)->theta);
}

// PETSc's product keeps one sum, so in the long rows of a high order each addition waits for the
// last.
void pencil_multiply_mass(const Pencil *pencil, const double *x, double *product) {
  const PetscInt *columns = pencil->mass_columns;
  const double *values = pencil->mass_values;
  for (int i = 0; i < pencil->size; i++) {
    PetscInt k = pencil->mass_starts[i], end = pencil->mass_starts[i + 1];
    double sums[4] = {0};
    for (; k + 4 <= end; k += 4)
      for (int lane = 0; lane < 4; lane++) sums[lane] += values[k + lane] * x[columns[k + lane]];
    for (; k < end; k++) sums[0] += values[k] * x[columns[k]];
    product[i] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
  }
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
