// Factorisations on one rank: CHOLMOD's supernodal Cholesky, and UMFPACK's multifrontal LU.
//
// They are called directly. PETSc's interfaces take an indefinite matrix for an error, and use the
// routines with 32-bit indices, whose factors cannot be large. Both libraries store by columns,
// and so see the transpose of PETSc's rows.
#include "solver/linear/factors.h"

#include "solver/base/numbers.h"

#include <cholmod.h>
#include <dlfcn.h>
#include <umfpack.h>

typedef struct {
  int64_t size, *starts, *columns;
} Rows;

static PetscErrorCode copy_rows(const Factors *factors, Rows *rows) {
  const PetscInt *starts = NULL, *columns = NULL;
  PetscInt size = 0;
  PetscBool done = PETSC_FALSE;
  PetscCall(
      MatGetRowIJ(factors->matrix, 0, PETSC_FALSE, PETSC_FALSE, &size, &starts, &columns, &done));
  *rows = (Rows){size, NEW(factors->arena, int64_t, size + 1),
                 NEW(factors->arena, int64_t, starts[size])};
  for (PetscInt i = 0; i <= size; i++) rows->starts[i] = starts[i];
  for (PetscInt k = 0; k < starts[size]; k++) rows->columns[k] = columns[k];
  return MatRestoreRowIJ(factors->matrix, 0, PETSC_FALSE, PETSC_FALSE, &size, &starts, &columns,
                         &done);
}

static PetscErrorCode fail_to_factor(const char *library, bool lacks_memory, Rows rows) {
  return fail_running(lacks_memory ? "%s has too little memory to factor a matrix of %ld unknowns"
                                   : "%s could not factor a matrix of %ld unknowns",
                      library, (long)rows.size);
}

typedef struct {
  Factors base;
  Rows rows;
  cholmod_common common;
  cholmod_factor *factor;
  cholmod_dense *solution, *work[2];
} Cholesky;

static void release_cholesky(void *object) {
  Cholesky *cholesky = object;
  cholmod_l_free_factor(&cholesky->factor, &cholesky->common);
  cholmod_l_free_dense(&cholesky->solution, &cholesky->common);
  for (int k = 0; k < 2; k++) cholmod_l_free_dense(&cholesky->work[k], &cholesky->common);
  cholmod_l_finish(&cholesky->common);
}

// CHOLMOD asks OpenMP for threads, but ranks already fill the cores. A plug-in may want its own, so
// the setting is put back.
static void factor_on_one_thread(Cholesky *cholesky, cholmod_sparse *matrix) {
  int (*get_levels)(void) = NULL;
  void (*set_levels)(int) = NULL;
  *(void **)&get_levels = dlsym(RTLD_DEFAULT, "omp_get_max_active_levels");
  *(void **)&set_levels = dlsym(RTLD_DEFAULT, "omp_set_max_active_levels");
  int levels = get_levels && set_levels ? get_levels() : 0;
  if (levels) set_levels(0);
  cholmod_l_factorize(matrix, cholesky->factor, &cholesky->common);
  if (levels) set_levels(levels);
}

static PetscErrorCode compute_cholesky(Factors *factors) {
  Cholesky *cholesky = (Cholesky *)factors;
  const double *values = NULL;
  if (!cholesky->rows.starts) PetscCall(copy_rows(factors, &cholesky->rows));
  Rows rows = cholesky->rows;
  // No ordering helps a dense matrix, and CHOLMOD reads an unordered lower triangle without a copy.
  bool is_dense = matrix_is_nearly_dense(factors->matrix);
  if (is_dense) {
    cholesky->common.nmethods = 1;
    cholesky->common.method[0].ordering = CHOLMOD_NATURAL;
    cholesky->common.postorder = false;
  }
  PetscCall(MatSeqAIJGetArrayRead(factors->matrix, &values));
  cholmod_sparse matrix = {.nrow = rows.size,
                           .ncol = rows.size,
                           .nzmax = rows.starts[rows.size],
                           .p = rows.starts,
                           .i = rows.columns,
                           .x = (void *)values,
                           .stype = is_dense ? -1 : 1,
                           .itype = CHOLMOD_LONG,
                           .xtype = CHOLMOD_REAL,
                           .dtype = CHOLMOD_DOUBLE,
                           .sorted = true,
                           .packed = true};
  if (!cholesky->factor) cholesky->factor = cholmod_l_analyze(&matrix, &cholesky->common);
  if (cholesky->factor) factor_on_one_thread(cholesky, &matrix);
  PetscCall(MatSeqAIJRestoreArrayRead(factors->matrix, &values));
  int status = cholesky->common.status;
  factors->exist = status == CHOLMOD_OK;
  return status < 0 ? fail_to_factor("CHOLMOD", status == CHOLMOD_OUT_OF_MEMORY, rows) : 0;
}

// x <- the solution of one of CHOLMOD's systems, such as L x = x.
static PetscErrorCode apply(Cholesky *cholesky, int system, double *x) {
  size_t size = cholesky->rows.size;
  cholmod_dense right = {.nrow = size,
                         .ncol = 1,
                         .nzmax = size,
                         .d = size,
                         .x = x,
                         .xtype = CHOLMOD_REAL,
                         .dtype = CHOLMOD_DOUBLE};
  if (!cholmod_l_solve2(system, cholesky->factor, &right, NULL, &cholesky->solution, NULL,
                        &cholesky->work[0], &cholesky->work[1], &cholesky->common))
    return fail_to_factor("CHOLMOD", true, cholesky->rows);
  copy_doubles(x, cholesky->solution->x, size);
  return 0;
}

static PetscErrorCode solve_cholesky(Factors *factors, Vec right, Vec solution) {
  double *x = NULL;
  PetscCall(VecCopy(right, solution));
  PetscCall(VecGetArray(solution, &x));
  PetscCall(apply((Cholesky *)factors, CHOLMOD_A, x));
  return VecRestoreArray(solution, &x);
}

// R = L^T P, where P is the ordering.
PetscErrorCode factors_solve_half(Factors *factors, bool is_transposed, double *x) {
  PetscCall(apply((Cholesky *)factors, is_transposed ? CHOLMOD_P : CHOLMOD_Lt, x));
  return apply((Cholesky *)factors, is_transposed ? CHOLMOD_L : CHOLMOD_Pt, x);
}

Factors *suitesparse_cholesky(Arena *arena) {
  Cholesky *cholesky = NEW(arena, Cholesky, 1);
  cholesky->base = (Factors){.compute = compute_cholesky, .solve = solve_cholesky};
  cholmod_l_start(&cholesky->common);
  cholesky->common.print = 0;
  cholesky->common.supernodal = CHOLMOD_SUPERNODAL; // the other form lets negative pivots pass
  cholesky->common.quick_return_if_not_posdef = true;
  arena_defer(arena, release_cholesky, cholesky);
  return &cholesky->base;
}

typedef struct {
  Factors base;
  Rows rows;
  double control[UMFPACK_CONTROL];
  void *symbolic, *numeric;
  double *scaled, *row_scales, *column_scales, *right, *work;
  int64_t *index_work;
} Lu;

static void release_lu(void *object) {
  Lu *lu = object;
  umfpack_dl_free_numeric(&lu->numeric);
  umfpack_dl_free_symbolic(&lu->symbolic);
}

static PetscErrorCode analyse_lu(Lu *lu) {
  Arena *arena = lu->base.arena;
  PetscCall(copy_rows(&lu->base, &lu->rows));
  Rows rows = lu->rows;
  double **vectors[] = {&lu->row_scales, &lu->column_scales, &lu->right, &lu->work};
  for (int k = 0; k < COUNT_OF(vectors); k++) *vectors[k] = NEW(arena, double, rows.size);
  lu->scaled = NEW(arena, double, rows.starts[rows.size]);
  lu->index_work = NEW(arena, int64_t, rows.size);
  int64_t status = umfpack_dl_symbolic(rows.size, rows.size, rows.starts, rows.columns, NULL,
                                       &lu->symbolic, lu->control, NULL);
  return status < 0 ? fail_to_factor("UMFPACK", status == UMFPACK_ERROR_out_of_memory, rows) : 0;
}

// Pivots are chosen by size, but each state and equation has its own units. Ruiz's iteration (2001)
// divides each row and column by the root of its largest entry, until all of those are near 1.
static void equilibrate(const Lu *lu, const double *values) {
  enum { MOST_PASSES = 12 };
  Rows rows = lu->rows;
  double *of_row = lu->right, *of_column = lu->work, spread = INFINITY;
  fill_doubles(lu->row_scales, 1, rows.size);
  fill_doubles(lu->column_scales, 1, rows.size);
  for (int pass = 0; spread > 2 && pass < MOST_PASSES; pass++) {
    fill_doubles(of_row, 0, rows.size);
    fill_doubles(of_column, 0, rows.size);
    for (int64_t i = 0; i < rows.size; i++)
      for (int64_t k = rows.starts[i]; k < rows.starts[i + 1]; k++) {
        int64_t j = rows.columns[k];
        lu->scaled[k] = lu->row_scales[i] * values[k] * lu->column_scales[j];
        of_row[i] = PetscMax(of_row[i], fabs(lu->scaled[k]));
        of_column[j] = PetscMax(of_column[j], fabs(lu->scaled[k]));
      }
    spread = 1;
    for (int64_t i = 0; i < rows.size; i++)
      spread = fmax(spread, fmax(fmax(of_row[i], of_column[i]), 1 / fmin(of_row[i], of_column[i])));
    for (int64_t i = 0; spread > 2 && pass + 1 < MOST_PASSES && i < rows.size; i++) {
      if (of_row[i] > 0) lu->row_scales[i] /= sqrt(of_row[i]);
      if (of_column[i] > 0) lu->column_scales[i] /= sqrt(of_column[i]);
    }
  }
}

static PetscErrorCode compute_lu(Factors *factors) {
  Lu *lu = (Lu *)factors;
  const double *values = NULL;
  if (!lu->symbolic) PetscCall(analyse_lu(lu));
  PetscCall(MatSeqAIJGetArrayRead(factors->matrix, &values));
  equilibrate(lu, values);
  PetscCall(MatSeqAIJRestoreArrayRead(factors->matrix, &values));
  umfpack_dl_free_numeric(&lu->numeric);
  factors->exist = all_finite(lu->scaled, lu->rows.starts[lu->rows.size]);
  if (!factors->exist) return 0;
  int64_t status = umfpack_dl_numeric(lu->rows.starts, lu->rows.columns, lu->scaled, lu->symbolic,
                                      &lu->numeric, lu->control, NULL);
  factors->exist = status == UMFPACK_OK;
  return status < 0 ? fail_to_factor("UMFPACK", status == UMFPACK_ERROR_out_of_memory, lu->rows)
                    : 0;
}

static PetscErrorCode solve_lu(Factors *factors, Vec right, Vec solution) {
  Lu *lu = (Lu *)factors;
  double *x = NULL;
  PetscCall(VecCopy(right, solution));
  PetscCall(VecGetArray(solution, &x));
  for (int64_t i = 0; i < lu->rows.size; i++) lu->right[i] = x[i] * lu->row_scales[i];
  int64_t status = umfpack_dl_wsolve(UMFPACK_Aat, NULL, NULL, NULL, x, lu->right, lu->numeric,
                                     lu->control, NULL, lu->index_work, lu->work);
  for (int64_t i = 0; i < lu->rows.size; i++) x[i] *= lu->column_scales[i];
  PetscCall(VecRestoreArray(solution, &x));
  return status < 0 ? fail_to_factor("UMFPACK", false, lu->rows) : 0;
}

Factors *suitesparse_lu(Arena *arena) {
  Lu *lu = NEW(arena, Lu, 1);
  lu->base = (Factors){.compute = compute_lu, .solve = solve_lu};
  umfpack_dl_defaults(lu->control);
  // The patterns of finite elements are nearly symmetric, whatever the values are.
  lu->control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
  lu->control[UMFPACK_ORDERING] = UMFPACK_ORDERING_CHOLMOD;
  lu->control[UMFPACK_SCALE] = UMFPACK_SCALE_NONE;
  lu->control[UMFPACK_IRSTEP] = 0; // callers refine, with a better residual
  arena_defer(arena, release_lu, lu);
  return &lu->base;
}
