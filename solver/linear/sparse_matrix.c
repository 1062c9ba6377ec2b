// Makes a PETSc matrix from a pattern, and fills it with values.
#include "solver/linear/linear.h"

static PetscErrorCode create_by_coordinates(MPI_Comm comm, Pattern *pattern, Mat *matrix) {
  PetscCall(MatCreate(comm, matrix));
  PetscCall(MatSetSizes(*matrix, pattern->size, pattern->size, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(*matrix, PetscMax(1, pattern->states)));
  PetscCall(MatSetType(*matrix, MATAIJ));
  return MatSetPreallocationCOO(*matrix, (PetscCount)pattern->count, pattern->rows,
                                pattern->columns);
}

// Where the entries with each key begin once they are sorted by it, and where the last end.
static PetscInt *find_starts(Arena *arena, const Pattern *pattern, const PetscInt *keys) {
  PetscInt *starts = NEW(arena, PetscInt, pattern->size + 1);
  for (size_t k = 0; k < pattern->count; k++)
    if (pattern->rows[k] >= 0) starts[keys[k] + 1]++;
  for (int key = 0; key < pattern->size; key++) starts[key + 1] += starts[key];
  return starts;
}

// Two counting sorts, by column and then by row, give the compressed rows and what to gather into
// them. PETSc's own way allows for repeated entries, and takes four times as long.
static PetscErrorCode create_by_rows(Arena *arena, MPI_Comm comm, const Pattern *pattern,
                                     SparseMatrix *matrix) {
  SCOPED_ARENA(scratch);
  int size = pattern->size;
  PetscInt *starts = find_starts(arena, pattern, pattern->rows),
           *in_row = COPY(scratch, PetscInt, starts, size),
           *in_column = find_starts(scratch, pattern, pattern->columns);
  int stored = matrix->stored = (int)starts[size], *by_column = NEW(scratch, int, stored);
  PetscInt *columns = NEW(arena, PetscInt, stored);
  matrix->sources = NEW(arena, int, stored);
  for (int k = 0; k < (int)pattern->count; k++)
    if (pattern->rows[k] >= 0) by_column[in_column[pattern->columns[k]]++] = k;
  for (int column = 0, k = 0; column < size; column++)
    for (; k < in_column[column]; k++) {
      PetscInt place = in_row[pattern->rows[by_column[k]]]++;
      columns[place] = column;
      matrix->sources[place] = by_column[k];
    }
  double *entries = NEW(arena, double, stored);
  for (int k = 0; k < stored; k++) entries[k] = NAN; // so that the first values count as a change
  PetscCall(MatCreateSeqAIJWithArrays(comm, size, size, starts, columns, entries, &matrix->mat));
  return MatSetBlockSize(matrix->mat, PetscMax(1, pattern->states));
}

PetscErrorCode sparse_matrix_create(Arena *arena, MPI_Comm comm, Pattern *pattern, bool symmetric,
                                    SparseMatrix *matrix) {
  int ranks = 1;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  arena_defer_petsc(arena, &matrix->mat);
  PetscCall(ranks == 1 && pattern->count <= INT_MAX
                ? create_by_rows(arena, comm, pattern, matrix)
                : create_by_coordinates(comm, pattern, &matrix->mat));
  PetscCall(MatSetOption(matrix->mat, MAT_SYMMETRIC, symmetric ? PETSC_TRUE : PETSC_FALSE));
  return MatSetOption(matrix->mat, MAT_SYMMETRY_ETERNAL, PETSC_TRUE);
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
