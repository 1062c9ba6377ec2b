// Makes a PETSc matrix from a pattern, and fills it with values.
#include "solver/linear/linear.h"

static PetscErrorCode create_matrix(MPI_Comm comm, Pattern *pattern, bool symmetric, Mat *matrix) {
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, pattern->size, pattern->size, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*matrix, PetscMax(1, pattern->states)));
  PetscCall(MatSetType(*matrix, MATAIJ));
  PetscCall(
      MatSetPreallocationCOO(*matrix, (PetscCount)pattern->count, pattern->rows, pattern->columns));
  PetscCall(MatSetOption(*matrix, MAT_SYMMETRIC, symmetric ? PETSC_TRUE : PETSC_FALSE));
  return MatSetOption(*matrix, MAT_SYMMETRY_ETERNAL, PETSC_TRUE);
}

// MatSetValuesCOO allows for repeated entries, and takes four times as long as a plain gather.
// Given each value's own index once, it shows what to gather.
static PetscErrorCode find_sources(Arena *arena, size_t count, SparseMatrix *matrix) {
  SCOPED_ARENA(scratch);
  PetscBool serial = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare((PetscObject)matrix->mat, MATSEQAIJ, &serial));
  if (!serial || count > INT_MAX) return 0;
  double *indices = NEW(scratch, double, count);
  const double *entries = NULL;
  MatInfo info;
  for (size_t k = 0; k < count; k++) indices[k] = (double)k;
  PetscCall(MatSetValuesCOO(matrix->mat, indices, INSERT_VALUES));
  PetscCall(MatGetInfo(matrix->mat, MAT_LOCAL, &info));
  matrix->stored = (int)info.nz_used;
  matrix->sources = NEW(arena, int, matrix->stored);
  PetscCall(MatSeqAIJGetArrayRead(matrix->mat, &entries));
  for (int k = 0; k < matrix->stored; k++) matrix->sources[k] = (int)entries[k];
  return MatSeqAIJRestoreArrayRead(matrix->mat, &entries);
}

PetscErrorCode sparse_matrix_create(Arena *arena, MPI_Comm comm, Pattern *pattern, bool symmetric,
                                    SparseMatrix *matrix) {
  arena_defer_petsc(arena, &matrix->mat);
  PetscCall(create_matrix(comm, pattern, symmetric, &matrix->mat));
  return find_sources(arena, pattern->count, matrix);
}

PetscErrorCode sparse_matrix_duplicate(Arena *arena, const SparseMatrix *matrix,
                                       SparseMatrix *copy) {
  *copy = (SparseMatrix){.sources = matrix->sources, .stored = matrix->stored};
  arena_defer_petsc(arena, &copy->mat);
  PetscCall(MatDuplicate(matrix->mat, MAT_COPY_VALUES, &copy->mat));
  return MatPropagateSymmetryOptions(matrix->mat, copy->mat);
}

// PETSc keeps its factors for as long as the matrix is left alone.
PetscErrorCode sparse_matrix_fill(const SparseMatrix *matrix, const double *values,
                                  bool *has_changed) {
  const double *kept = NULL;
  double *entries = NULL;
  int same = 0;
  *has_changed = true;
  if (!matrix->sources) return MatSetValuesCOO(matrix->mat, values, INSERT_VALUES);
  PetscCall(MatSeqAIJGetArrayRead(matrix->mat, &kept));
  while (same < matrix->stored && kept[same] == values[matrix->sources[same]]) same++;
  PetscCall(MatSeqAIJRestoreArrayRead(matrix->mat, &kept));
  *has_changed = same < matrix->stored;
  if (!*has_changed) return 0;
  PetscCall(MatSeqAIJGetArray(matrix->mat, &entries));
  for (int k = same; k < matrix->stored; k++) entries[k] = values[matrix->sources[k]];
  return MatSeqAIJRestoreArray(matrix->mat, &entries);
}
