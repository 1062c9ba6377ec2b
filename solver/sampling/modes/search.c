#include "solver/sampling/modes/search.h"

#include "solver/base/numbers.h"
#include "solver/sampling/modes/lbfgs.h"

enum {
  SMALL_DIMENSION = 20, // beyond it the list has room for the search's own starts only
  SCREENED = 8,         // each start is the best of this many draws
  MOST_DRAWS = 40,
};

static const double SIMILAR_HEIGHT = 7, BARRIER = 3;

int search_capacity(const Search *search) {
  return search->dimension <= SMALL_DIMENSION ? MOST_STARTS : SEARCH_STARTS;
}

Search search_create(Arena *arena, int dimension) {
  Search search = {.dimension = dimension};
  search.starts = NEW(arena, Optimum, search_capacity(&search));
  for (int k = 0; k < search_capacity(&search); k++)
    search.starts[k] = optimum_create(arena, dimension);
  return search;
}

void search_archive(Search *search, Archive *archive) {
  archive_count(archive, &search->count, search_capacity(search));
  archive_count(archive, &search->mode_count, search->count);
  for (int k = 0; k < search->count; k++)
    optimum_archive(&search->starts[k], search->dimension, archive);
}

// Draws that fail are pulled ever closer to the best guess, which may be all that can be solved.
static PetscErrorCode screen(Journal *journal, Stream *stream, bool from_guess, Point *point) {
  SCOPED_ARENA(scratch);
  Target *target = journal->target;
  int d = target->dimension, wanted = from_guess ? 1 : SCREENED;
  double *centre = NEW(scratch, double, d), *x = NEW(scratch, double, d);
  target->type->guess(target, NULL, centre);
  copy_doubles(point->x, centre, d);
  point->f = INFINITY;
  for (int k = 0; k < MOST_DRAWS && (k < wanted || !isfinite(point->f)); k++) {
    double f = 0, pull = pow(0.8, fmax(0, k - 2 * SCREENED));
    target->type->guess(target, from_guess && k == 0 ? NULL : stream, x);
    for (int i = 0; i < d; i++) x[i] = centre[i] + pull * (x[i] - centre[i]);
    PetscCall(journal_value(journal, x, &f));
    if (f < point->f) point_copy(point, &(Point){x, f}, d);
  }
  return 0;
}

PetscErrorCode search_from(Journal *journal, uint64_t seed, int number, Optimum *start) {
  const Target *target = journal->target;
  Stream stream = stream_create(seed, STREAM_SEARCH, number);
  PetscCall(screen(journal, &stream, number == 0, &start->point));
  for (int i = 0; i < target->dimension; i++) {
    double spread = target->spread[i];
    start->scale[i] = 0.2 * (isfinite(spread) ? spread : fmax(1, fabs(start->point.x[i])));
  }
  return isfinite(start->point.f) ? descend(journal, start) : 0;
}

static void move_up(Optimum *starts, int from, int to) {
  Optimum moved = starts[from];
  memmove(starts + to + 1, starts + to, (size_t)(from - to) * sizeof *starts);
  starts[to] = moved;
}

void search_add(Search *search, const Optimum *start) {
  optimum_copy(&search->starts[search->count], start, search->dimension);
  int place = 0;
  while (place < search->count && search->starts[place].point.f <= start->point.f) place++;
  move_up(search->starts, search->count++, place);
}

// A lower mode can hold as much mass if it is wider.
static bool is_similar(const Optimum *start, const Optimum *best, int dimension) {
  double gap = start->point.f - best->point.f, log_volume = 0;
  for (int i = 0; i < dimension; i++) log_volume += log(start->scale[i] / best->scale[i]);
  return gap - clamp(log_volume, 0, 2 * SIMILAR_HEIGHT) < SIMILAR_HEIGHT;
}

static PetscErrorCode has_barrier(Journal *journal, const Point *a, const Point *b, bool *barrier) {
  SCOPED_ARENA(scratch);
  static const double shares[] = {0.5, 0.25, 0.75};
  int d = journal->target->dimension;
  double *x = NEW(scratch, double, d), f = 0;
  *barrier = false;
  for (int k = 0; k < COUNT_OF(shares) && !*barrier && !same_doubles(a->x, b->x, d); k++) {
    for (int i = 0; i < d; i++) x[i] = a->x[i] + shares[k] * (b->x[i] - a->x[i]);
    PetscCall(journal_value(journal, x, &f));
    *barrier = f > fmax(a->f, b->f) + BARRIER;
  }
  return 0;
}

PetscErrorCode search_compare(Journal *journal, const Search *search, bool *is_mode) {
  const Optimum *starts = search->starts;
  is_mode[0] = true;
  for (int k = 1; k < search->count; k++) {
    is_mode[k] = is_similar(&starts[k], &starts[0], search->dimension);
    for (int other = 0; other < k && is_mode[k]; other++)
      if (is_mode[other])
        PetscCall(has_barrier(journal, &starts[k].point, &starts[other].point, &is_mode[k]));
  }
  return 0;
}

void search_set_modes(Search *search, const bool *is_mode) {
  search->mode_count = 0;
  for (int k = 0; k < search->count; k++)
    if (is_mode[k]) move_up(search->starts, k, search->mode_count++);
}
