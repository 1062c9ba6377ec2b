// Chooses a sparse factorisation's library, and drives MUMPS, which serves several ranks and L D
// L^T.
#include "solver/linear/factors.h"

typedef struct {
  Factors base;
  FactorsKind kind;
  Mat factors;
} Mumps;

#if defined(PETSC_HAVE_MUMPS)

// Places in MUMPS's arrays ICNTL and INFOG, and some of their values.
enum { MATCHING = 6, ORDERING = 7, SCALING = 8, COMPRESSION = 12, SERIAL_ROOT = 13, SPARE = 14 };
enum { STATUS = 1, NEGATIVE_PIVOTS = 12 };
enum {
  ORDERING_AMF = 2,
  ORDERING_PORD = 4,
  SCALING_DIAGONAL = 1,
  SCALING_ITERATIVE = 8,
  NO_MEMORY = -13
};

// By default the analysis reads the values, and Scotch's orderings differ from run to run. PORD
// orders large matrices better than AMF, but stops the program on a dense one. L D L^T only counts
// pivots, for which iterative scaling is not worth its cost.
static PetscErrorCode analyse(Mumps *mumps, const MatFactorInfo *info) {
  Mat matrix = mumps->base.matrix;
  PetscInt size = 0;
  bool is_lu = mumps->kind == FACTORS_LU;
  PetscCall(MatGetSize(matrix, &size, NULL));
  PetscCall(MatGetFactor(matrix, MATSOLVERMUMPS, is_lu ? MAT_FACTOR_LU : MAT_FACTOR_CHOLESKY,
                         &mumps->factors));
  const int controls[][2] = {
      {MATCHING, 0},
      {ORDERING, size > 20000 ? ORDERING_PORD : ORDERING_AMF},
      {COMPRESSION, 1},
      {SCALING, mumps->kind == FACTORS_LDLT ? SCALING_DIAGONAL : SCALING_ITERATIVE},
      {SERIAL_ROOT, 1},
      {SPARE, 40}};
  for (int k = 0; k < COUNT_OF(controls); k++)
    PetscCall(MatMumpsSetIcntl(mumps->factors, controls[k][0], controls[k][1]));
  return is_lu ? MatLUFactorSymbolic(mumps->factors, matrix, NULL, NULL, info)
               : MatCholeskyFactorSymbolic(mumps->factors, matrix, NULL, info);
}

static bool lacks_workspace(PetscInt status) {
  return status == -8 || status == -9 || status == -11 || status == -14 || status == -17 ||
         status == -20;
}

// Delayed pivots need workspace that the analysis cannot foresee.
static PetscErrorCode compute(Factors *factors) {
  Mumps *mumps = (Mumps *)factors;
  MatFactorInfo info;
  PetscInt status = 0, spare = 0;
  PetscCall(MatFactorInfoInitialize(&info));
  if (!mumps->factors) PetscCall(analyse(mumps, &info));
  do {
    PetscCall(MatMumpsGetIcntl(mumps->factors, SPARE, &spare));
    if (status) PetscCall(MatMumpsSetIcntl(mumps->factors, SPARE, 2 * spare));
    PetscCall(MatFactorClearError(mumps->factors));
    PetscCall((mumps->kind == FACTORS_LU ? MatLUFactorNumeric : MatCholeskyFactorNumeric)(
        mumps->factors, factors->matrix, &info));
    PetscCall(MatMumpsGetInfog(mumps->factors, STATUS, &status));
  } while (lacks_workspace(status) && spare < 10000);
  factors->exist = status >= 0;
  PetscInt negative = 0;
  PetscCall(MatMumpsGetInfog(mumps->factors, NEGATIVE_PIVOTS, &negative));
  factors->negative_count = (int)negative;
  return status == NO_MEMORY || lacks_workspace(status)
             ? fail_running("MUMPS has too little memory to factor the matrix")
             : 0;
}

#else

static PetscErrorCode compute(Factors *factors) {
  (void)factors;
  return fail_running("this problem needs a PETSc that was built with MUMPS");
}

#endif

static PetscErrorCode solve(Factors *factors, Vec right, Vec solution) {
  return MatSolve(((Mumps *)factors)->factors, right, solution);
}

static Factors *create_mumps(Arena *arena, FactorsKind kind) {
  Mumps *mumps = NEW(arena, Mumps, 1);
  *mumps = (Mumps){.base = {.compute = compute, .solve = solve}, .kind = kind};
  arena_defer_petsc(arena, &mumps->factors);
  return &mumps->base;
}

Factors *factors_create(Arena *arena, Mat matrix, FactorsKind kind) {
  int ranks = 1;
  (void)MPI_Comm_size(PetscObjectComm((PetscObject)matrix), &ranks);
  Factors *factors = ranks == 1 && kind == FACTORS_LDLT && matrix_is_nearly_dense(matrix)
                         ? dense_ldlt(arena)
                     : ranks > 1 || kind == FACTORS_LDLT ? create_mumps(arena, kind)
                     : kind == FACTORS_LU                ? suitesparse_lu(arena)
                                                         : suitesparse_cholesky(arena);
  factors->arena = arena;
  factors->matrix = matrix;
  return factors;
}

PetscErrorCode factors_update(Factors *factors, bool *ok) {
  if (!factors->are_current) PetscCall(factors->compute(factors));
  factors->are_current = true;
  *ok = *ok && factors->exist;
  return 0;
}
