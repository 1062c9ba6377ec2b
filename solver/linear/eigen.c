// Finds the lowest natural modes: chooses the shift, sets rigid motions aside, and fixes the signs.
//
// No mode is skipped. By Sylvester's law, K - c M has one negative pivot for each eigenvalue below
// c, and the search goes on until it has that many (Grimes, Lewis and Simon 1994).
#include "solver/linear/eigen.h"

#include "solver/base/numbers.h"
#include "solver/linear/pencil.h"

#include <float.h>

enum {
  SPARE_PAIRS = 8,     // six rigid motions, and two modes among which to find a gap
  LARGEST_DENSE = 100, // beyond this many unknowns with mass, Lanczos's method is faster
  MOST_SHIFTS = 8,
};

// In units of a mode's rounding error: below the first it is rigid, and above the second it is
// known to 0.1% or better. Between them it could be either.
static const double RIGID_BELOW = 8, ELASTIC_ABOVE = 500;
static const double FIRST_SHIFT = 1e-6; // of the mesh's typical highest eigenvalue
static const double LEAST_GAP = 1e-6;   // between eigenvalues that count as different

static const double MOST_ASYMMETRY = 1e-11; // of the sizes of an entry's row and column
static const double LEAST_LIKENESS = 0.1;   // the share of a shape that the references must span

const char TOO_FEW_MODES[] = "the mesh has fewer natural modes than are asked for";

typedef struct {
  double lambda, rounding;
  double *x;
} Eigenpair;

// All its matrices are whole, on every rank.
struct Eigensolver {
  MPI_Comm comm;
  int count, owned, first_owned, *value_counts;
  SparseMatrix stiffness, mass, shifted;
  Pencil pencil;
  Factors *inertia;
  double *values;    // of one matrix, from all ranks
  double *row_sizes; // the sum of magnitudes in each row of K
  double *probe, *shapes, *reference;
  int reference_count;
  Vec from, to;
  NaturalModes modes;
};

// Joins the ranks' arrays in their order. `counts` has one entry for each rank.
static PetscErrorCode gather(MPI_Comm comm, const int *counts, MPI_Datatype type, const void *own,
                             void *all) {
  SCOPED_ARENA(scratch);
  int ranks = 1, rank = 0;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  int *starts = NEW(scratch, int, ranks);
  for (int r = 1; r < ranks; r++) starts[r] = starts[r - 1] + counts[r - 1];
  PetscCallMPI(MPI_Allgatherv(own, counts[rank], type, all, counts, starts, type, comm));
  return 0;
}

static PetscErrorCode gather_pattern(Arena *arena, Eigensolver *solver, const Pattern *own,
                                     const double *probe, Pattern *whole) {
  int ranks = 1, rank = 0, count = (int)own->count;
  PetscCallMPI(MPI_Comm_size(solver->comm, &ranks));
  PetscCallMPI(MPI_Comm_rank(solver->comm, &rank));
  int *sizes = NEW(arena, int, ranks), *counts = solver->value_counts;
  PetscCallMPI(MPI_Allgather(&own->size, 1, MPI_INT, sizes, 1, MPI_INT, solver->comm));
  PetscCallMPI(MPI_Allgather(&count, 1, MPI_INT, counts, 1, MPI_INT, solver->comm));
  for (int r = 0; r < ranks; r++) {
    if (r == rank) solver->first_owned = whole->size;
    whole->size += sizes[r];
    whole->count += counts[r];
  }
  whole->rows = NEW(arena, PetscInt, whole->count);
  whole->columns = NEW(arena, PetscInt, whole->count);
  PetscCall(gather(solver->comm, counts, MPIU_INT, own->rows, whole->rows));
  PetscCall(gather(solver->comm, counts, MPIU_INT, own->columns, whole->columns));
  solver->probe = NEW(arena, double, whole->size);
  for (int i = 0; i < whole->size; i++) solver->probe[i] = sin(square(i + 1.0));
  return probe ? gather(solver->comm, sizes, MPI_DOUBLE, probe, solver->probe) : 0;
}

PetscErrorCode eigensolver_create(Arena *arena, MPI_Comm comm, Pattern *pattern, int count,
                                  const double *probe, Eigensolver **created) {
  SCOPED_ARENA(scratch);
  Eigensolver *solver = *created = NEW(arena, Eigensolver, 1);
  Pattern whole = {0};
  int ranks = 1;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  *solver = (Eigensolver){
      .comm = comm, .count = count, .owned = pattern->size, .value_counts = NEW(arena, int, ranks)};
  PetscCall(gather_pattern(scratch, solver, pattern, probe, &whole));
  PetscCall(sparse_matrix_create(arena, MPI_COMM_SELF, &whole, true, &solver->stiffness));
  PetscCall(sparse_matrix_duplicate(arena, &solver->stiffness, &solver->mass));
  PetscCall(sparse_matrix_duplicate(arena, &solver->stiffness, &solver->shifted));
  solver->values = NEW(arena, double, whole.count);
  solver->pencil =
      (Pencil){.size = whole.size,
               .cholesky = factors_create(arena, solver->shifted.mat, FACTORS_CHOLESKY),
               .massive = NEW(arena, int, whole.size)};
  solver->inertia = factors_create(arena, solver->shifted.mat, FACTORS_LDLT);
  solver->probe = COPY(arena, double, solver->probe, whole.size);
  solver->row_sizes = NEW(arena, double, whole.size);
  solver->shapes = NEW(arena, double, (size_t)count *whole.size);
  solver->reference = NEW(arena, double, (size_t)count *whole.size);
  solver->modes = (NaturalModes){.squares = NEW(arena, double, count),
                                 .shapes = NEW(arena, double, (size_t)count * solver->owned),
                                 .is_repeated = NEW(arena, bool, count),
                                 .gaps = NEW(arena, double, count)};
  arena_defer_petsc(arena, &solver->from);
  arena_defer_petsc(arena, &solver->to);
  return MatCreateVecs(solver->mass.mat, &solver->from, &solver->to);
}

// M couples few of the unknowns that K does, and Lanczos's method multiplies by it often. So the
// pencil gets a copy without the zeros, which lasts as long as the arena.
static PetscErrorCode pack_mass(Arena *arena, Eigensolver *solver, double *total) {
  Pencil *pencil = &solver->pencil;
  PetscInt *starts = NEW(arena, PetscInt, pencil->size + 1), kept = 0,
           *columns = NEW(arena, PetscInt, solver->mass.stored);
  double *values = NEW(arena, double, solver->mass.stored);
  pencil->massive_count = 0;
  for (int i = 0; i < pencil->size; starts[++i] = kept) {
    const PetscInt *places = NULL;
    const double *row = NULL;
    PetscInt length = 0;
    PetscCall(MatGetRow(solver->mass.mat, i, &length, &places, &row));
    for (PetscInt k = 0; k < length; k++) {
      if (row[k] == 0) continue;
      columns[kept] = places[k];
      values[kept++] = row[k];
      if (places[k] == i) pencil->massive[pencil->massive_count++] = i, *total += row[k];
    }
    PetscCall(MatRestoreRow(solver->mass.mat, i, &length, &places, &row));
  }
  pencil->mass_starts = starts;
  pencil->mass_columns = columns;
  pencil->mass_values = values;
  pencil_group_rows(arena, pencil);
  arena_defer_petsc(arena, &pencil->mass);
  return MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, pencil->size, pencil->size, starts, columns,
                                   values, &pencil->mass);
}

// Sets the total over the rows with mass.
static PetscErrorCode measure_rows(const Eigensolver *solver, double *total) {
  for (int i = 0; i < solver->pencil.size; i++) {
    const double *row = NULL;
    PetscInt length = 0;
    double sum = 0;
    PetscCall(MatGetRow(solver->stiffness.mat, i, &length, NULL, &row));
    for (PetscInt k = 0; k < length; k++) sum += fabs(row[k]);
    solver->row_sizes[i] = sum;
    PetscCall(MatRestoreRow(solver->stiffness.mat, i, &length, NULL, &row));
  }
  for (int k = 0; k < solver->pencil.massive_count; k++)
    *total += solver->row_sizes[solver->pencil.massive[k]];
  return 0;
}

static PetscErrorCode factor_shifted(const Eigensolver *solver, double shift, Factors *factors,
                                     bool *ok) {
  PetscCall(MatCopy(solver->stiffness.mat, solver->shifted.mat, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(solver->shifted.mat, shift, solver->mass.mat, SAME_NONZERO_PATTERN));
  factors->are_current = false;
  return factors_update(factors, ok);
}

static PetscErrorCode multiply(const Eigensolver *solver, Mat matrix, const double *x,
                               double *product) {
  PetscCall(VecPlaceArray(solver->from, x));
  PetscCall(VecPlaceArray(solver->to, product));
  PetscCall(MatMult(matrix, solver->from, solver->to));
  PetscCall(VecResetArray(solver->from));
  return VecResetArray(solver->to);
}

// Rounding K's entries moves lambda by up to epsilon |x|^T |K| |x|, in any units. Far below the
// shift, theta has lost lambda's digits, and Rayleigh's quotient has not.
static PetscErrorCode unshift(Arena *arena, const Eigensolver *solver, RitzPair ritz,
                              Eigenpair *pair) {
  const Pencil *pencil = &solver->pencil;
  double *x = COPY(arena, double, ritz.y, pencil->size), scale = sqrt(pencil->shift / ritz.theta);
  *pair = (Eigenpair){.lambda = pencil->shift * (1 / ritz.theta - 1), .x = x};
  PetscCall(factors_solve_half(pencil->cholesky, false, x));
  for (int i = 0; i < pencil->size; i++) {
    x[i] *= scale;
    pair->rounding += DBL_EPSILON * solver->row_sizes[i] * square(x[i]);
  }
  pair->rounding += square(DBL_EPSILON) * pencil->shift / LEAST_GAP; // of a mass on no spring
  if (pair->lambda > 1e-2 * pencil->shift) return 0;
  double *force = NEW(arena, double, pencil->size);
  PetscCall(multiply(solver, solver->stiffness.mat, x, force));
  pair->lambda = dot(x, force, pencil->size);
  return 0;
}

// The search under one shift.
typedef struct {
  RitzPairs ritz;
  int count, rigid;    // the first leaves out those whose lambda is infinite
  Eigenpair *pairs;    // by rising lambda
  bool is_complete;    // it has every pair that there is
  double better_shift; // 0 unless this one will not do
  const char *failure;
} Search;

static PetscErrorCode extend(Arena *arena, const Eigensolver *solver, int more, Search *search,
                             bool *ok) {
  const Pencil *pencil = &solver->pencil;
  search->is_complete =
      pencil->massive_count <= PetscMax(LARGEST_DENSE, 4 * (search->ritz.count + more));
  PetscCall(search->is_complete ? pencil_solve_densely(arena, pencil, &search->ritz, ok)
                                : pencil_find_more(arena, pencil, more, &search->ritz, ok));
  search->pairs = NEW(arena, Eigenpair, search->ritz.count);
  search->count = search->rigid = 0;
  for (const RitzPair *ritz = search->ritz.items; *ok && search->count < search->ritz.count;
       ritz++) {
    Eigenpair *pair = &search->pairs[search->count];
    if (!(ritz->theta > 100 * DBL_EPSILON)) break;
    if (search->is_complete && search->count > search->rigid + solver->count) break;
    PetscCall(unshift(arena, solver, *ritz, pair));
    search->rigid += fabs(pair->lambda) <= RIGID_BELOW * pair->rounding;
    search->count++;
  }
  qsort(search->pairs, search->count, sizeof(Eigenpair), compare_doubles);
  return 0;
}

static bool are_distinct(const Eigenpair *lower) {
  return lower[1].lambda - lower->lambda >
         LEAST_GAP * lower[1].lambda + RIGID_BELOW * (lower->rounding + lower[1].rounding);
}

// How many more pairs to seek; 0 once none that is wanted can be missing.
static PetscErrorCode count_missing(const Eigensolver *solver, Search *search, int *more) {
  int below = search->rigid + solver->count;
  bool ok = true;
  while (below < search->count && !are_distinct(&search->pairs[below - 1])) below++;
  *more = below - search->count + SPARE_PAIRS;
  if (below >= search->count) return 0;
  double cut = (search->pairs[below - 1].lambda + search->pairs[below].lambda) / 2;
  PetscCall(factor_shifted(solver, -cut, solver->inertia, &ok));

  int negative = solver->inertia->negative_count;
  if (!ok || negative < below) search->failure = "the natural modes could not be counted";
  *more = negative > below ? PetscMin(negative - below, below) : 0;
  return 0;
}

// Far above the shift, theta is small beside its rounding. Far below, the thetas crowd together.
static double suggest_shift(const Eigensolver *solver, const Search *search) {
  int last = PetscMin(search->rigid + solver->count, search->count) - 1;
  if (last < search->rigid) return 0;
  double ratio = search->pairs[last].lambda / solver->pencil.shift;
  return ratio > 1e5 || (ratio > 0 && ratio < 1e-2) ? 1e-2 * search->pairs[last].lambda : 0;
}

static PetscErrorCode search_under_shift(Arena *arena, const Eigensolver *solver, Search *search) {
  bool ok = true;
  PetscCall(factor_shifted(solver, solver->pencil.shift, solver->pencil.cholesky, &ok));
  if (!ok)
    search->failure = "the stiffness is negative for some motion, or a motion has neither "
                      "stiffness nor inertia";
  for (int more = solver->count + SPARE_PAIRS; more && !search->failure;) {
    PetscCall(extend(arena, solver, more, search, &ok));
    search->better_shift = ok ? suggest_shift(solver, search) : 1e-3 * solver->pencil.shift;
    if (search->better_shift > 0 || search->is_complete || search->count < search->ritz.count)
      break;
    PetscCall(count_missing(solver, search, &more));
  }
  return 0;
}

static const char *judge(const Eigensolver *solver, const Search *search) {
  if (search->failure) return search->failure;
  if (search->better_shift > 0) return "the search for the natural modes did not converge";
  for (int k = 0; k < search->count; k++) {
    const Eigenpair *pair = &search->pairs[k];
    if (pair->lambda < -ELASTIC_ABOVE * pair->rounding)
      return "the stiffness is negative for some motion, so it has no natural frequency";
    if (k < search->rigid ? fabs(pair->lambda) > RIGID_BELOW * pair->rounding
                          : pair->lambda < ELASTIC_ABOVE * pair->rounding)
      return "a natural frequency is so far below the mesh's highest that rounding hides it";
  }
  return search->count < search->rigid + solver->count ? TOO_FEW_MODES : NULL;
}

static PetscErrorCode choose_sign(const Eigensolver *solver, const double *x, const double *lengths,
                                  double *sign) {
  SCOPED_ARENA(scratch);
  int size = solver->pencil.size;
  double *momentum = NEW(scratch, double, size), closest = 0, total = 0;
  pencil_multiply_mass(&solver->pencil, x, momentum);
  for (int k = 0; k < solver->reference_count; k++) {
    double overlap = dot(momentum, solver->reference + (size_t)k * size, size) / lengths[k];
    if (fabs(overlap) > fabs(closest)) closest = overlap;
    total += square(overlap);
  }
  // A mode that has come down from above the references is like none of them.
  *sign = copysign(1, total > LEAST_LIKENESS ? closest : dot(momentum, solver->probe, size));
  return 0;
}

// In the norm of the current M, so that likeness does not depend on its scale.
static PetscErrorCode measure_references(const Eigensolver *solver, double *lengths) {
  SCOPED_ARENA(scratch);
  int size = solver->pencil.size;
  double *momentum = NEW(scratch, double, size);
  for (int k = 0; k < solver->reference_count; k++) {
    const double *reference = solver->reference + (size_t)k * size;
    pencil_multiply_mass(&solver->pencil, reference, momentum);
    lengths[k] = fmax(sqrt(dot(momentum, reference, size)), DBL_MIN);
  }
  return 0;
}

static PetscErrorCode publish(Eigensolver *solver, const Search *search) {
  SCOPED_ARENA(scratch);
  int size = solver->pencil.size;
  double *lengths = NEW(scratch, double, solver->reference_count);
  PetscCall(measure_references(solver, lengths));
  solver->modes.rounding = 0;
  solver->modes.rigid_count = search->rigid;
  for (int k = 0; k < solver->count; k++) {
    const Eigenpair *pair = &search->pairs[search->rigid + k];
    double *shape = solver->shapes + (size_t)k * size, sign = 1;
    PetscCall(choose_sign(solver, pair->x, lengths, &sign));
    for (int i = 0; i < size; i++) shape[i] = sign * pair->x[i];
    copy_doubles(solver->modes.shapes + (size_t)k * solver->owned, shape + solver->first_owned,
                 solver->owned);
    solver->modes.squares[k] = pair->lambda;
    solver->modes.rounding = fmax(solver->modes.rounding, pair->rounding / pair->lambda);
    bool has_next = search->rigid + k + 1 < search->count;
    solver->modes.gaps[k] = fmin(k > 0 ? 1 - pair[-1].lambda / pair->lambda : INFINITY,
                                 has_next ? pair[1].lambda / pair->lambda - 1 : INFINITY);
    solver->modes.is_repeated[k] =
        (k > 0 && !are_distinct(pair - 1)) || (has_next && !are_distinct(pair));
  }
  return 0;
}

static PetscErrorCode load_stiffness(const Eigensolver *solver, const double *stiffness) {
  PetscCall(gather(solver->comm, solver->value_counts, MPI_DOUBLE, stiffness, solver->values));
  return sparse_matrix_fill(&solver->stiffness, solver->values, &(bool){false});
}

PetscErrorCode eigensolver_check_symmetry(Eigensolver *solver, const double *stiffness, bool *ok) {
  PetscCall(load_stiffness(solver, stiffness));
  PetscCall(measure_rows(solver, &(double){0}));
  for (PetscInt i = 0; i < solver->pencil.size; i++) {
    const PetscInt *columns = NULL;
    const double *row = NULL;
    PetscInt length = 0;
    PetscCall(MatGetRow(solver->stiffness.mat, i, &length, &columns, &row));
    for (PetscInt k = 0; k < length; k++) {
      double mirrored = 0, size = sqrt(solver->row_sizes[i]) * sqrt(solver->row_sizes[columns[k]]);
      PetscCall(MatGetValues(solver->stiffness.mat, 1, &columns[k], 1, &i, &mirrored));
      if (fabs(row[k] - mirrored) > MOST_ASYMMETRY * size) *ok = false;
    }
    PetscCall(MatRestoreRow(solver->stiffness.mat, i, &length, &columns, &row));
  }
  return 0;
}

PetscErrorCode eigensolver_solve(Eigensolver *solver, const double *stiffness, const double *mass,
                                 const NaturalModes **modes, const char **failure) {
  SCOPED_ARENA(scratch);
  double total_stiffness = 0, total_mass = 0;
  bool has_changed = false;
  PetscCall(load_stiffness(solver, stiffness));
  PetscCall(gather(solver->comm, solver->value_counts, MPI_DOUBLE, mass, solver->values));
  PetscCall(sparse_matrix_fill(&solver->mass, solver->values, &has_changed));
  PetscCall(pack_mass(scratch, solver, &total_mass));
  PetscCall(measure_rows(solver, &total_stiffness));
  Search search = {.better_shift = FIRST_SHIFT * total_stiffness / total_mass};
  if (!(search.better_shift > 0 && isfinite(search.better_shift)))
    search.failure = "natural modes need a stiffness and an inertia that are finite and above 0";
  for (int k = 0; !search.failure && search.better_shift > 0 && k < MOST_SHIFTS; k++) {
    solver->pencil.shift = search.better_shift;
    search = (Search){0};
    PetscCall(search_under_shift(scratch, solver, &search));
  }
  const char *cause = judge(solver, &search);
  *modes = cause ? NULL : &solver->modes;
  if (cause) *failure = cause;
  return cause ? 0 : publish(solver, &search);
}

void eigensolver_keep_signs(Eigensolver *solver) {
  size_t size = solver->pencil.size;
  solver->reference_count = 0;
  for (int k = 0; k < solver->count; k++)
    if (!solver->modes.is_repeated[k])
      copy_doubles(solver->reference + solver->reference_count++ * size, solver->shapes + k * size,
                   size);
}
