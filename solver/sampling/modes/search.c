// Screens and descends from the quick search's starts, and compares where they end.
#include "solver/sampling/modes/search.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/minimisers.h"

// Of the way from one optimum to another.
static const double SHARES[] = {0.5, 0.25, 0.75};

Search *search_create(Arena *arena, Target *target, Batch *batch) {
  Search *search = COPY(arena, Search, &((Search){.target = target, .batch = batch}), 1);
  for (int k = 0; k < SEARCH_STARTS; k++)
    search->starts[k].lbfgs = lbfgs_create(arena, target, LBFGS_TOLERANCE);
  return search;
}

void search_archive(Search *search, Archive *archive) {
  archive_count(archive, &search->count, SEARCH_STARTS);
  for (SearchStart *start = search->starts; start < search->starts + search->count; start++) {
    archive_stream(archive, &start->stream);
    ARCHIVE(archive, start->draws);
    ARCHIVE(archive, start->is_descending);
    lbfgs_archive(&start->lbfgs, archive);
  }
}

static bool is_done(const SearchStart *start) {
  return start->is_descending && start->lbfgs.phase == LBFGS_DONE;
}

// The first start is the best guess itself. Draws that fail are moved ever closer to it, since it
// may be all that can be solved.
static void plan_draw(Search *search, SearchStart *start) {
  SCOPED_ARENA(scratch);
  Target *target = search->target;
  double *centre = NEW(scratch, double, target->dimension),
         *x = batch_add(search->batch, NULL, WANT_F)->x;
  double share = pow(SEARCH_CONTRACTION, fmax(0, start->draws - 2 * SEARCH_SCREENED));
  target->type->guess(target, NULL, centre);
  target->type->guess(target, start == search->starts && start->draws == 0 ? NULL : &start->stream,
                      x);
  for (int i = 0; i < target->dimension; i++) x[i] = centre[i] + share * (x[i] - centre[i]);
}

static void digest_draw(const Search *search, SearchStart *start, Request *draw) {
  const Target *target = search->target;
  Optimum *best = &start->lbfgs.best;
  if (draw->f < best->point.f)
    point_copy(&best->point, &(Point){draw->x, draw->f}, target->dimension);
  int wanted = start == search->starts ? 1 : SEARCH_SCREENED;
  if (++start->draws < (isfinite(best->point.f) ? wanted : SEARCH_MOST_DRAWS)) return;
  for (int i = 0; i < target->dimension; i++) {
    double spread = target->spread[i];
    best->scale[i] =
        SEARCH_FIRST_SCALE * (isfinite(spread) ? spread : fmax(1, fabs(best->point.x[i])));
  }
  start->is_descending = true;
  lbfgs_begin(&start->lbfgs);
  if (!isfinite(best->point.f)) start->lbfgs.phase = LBFGS_DONE;
}

static void plan(Search *search) {
  batch_reset(search->batch, false, FIDELITY_FULL);
  for (SearchStart *start = search->starts; start < search->starts + search->count; start++)
    if (!start->is_descending)
      plan_draw(search, start);
    else if (!is_done(start))
      lbfgs_plan(&start->lbfgs, search->batch);
}

void search_begin(Search *search, uint64_t seed) {
  search->count = SEARCH_STARTS;
  for (int k = 0; k < search->count; k++) {
    SearchStart *start = &search->starts[k];
    *start = (SearchStart){.stream = stream_create(seed, STREAM_SEARCH, k), .lbfgs = start->lbfgs};
    search->target->type->guess(search->target, NULL, start->lbfgs.best.point.x);
    start->lbfgs.best.point.f = INFINITY;
  }
  plan(search);
}

void search_advance(Search *search) {
  int next = 0;
  for (SearchStart *start = search->starts; start < search->starts + search->count; start++)
    if (!start->is_descending)
      digest_draw(search, start, batch_at(search->batch, next++));
    else if (!is_done(start))
      lbfgs_digest(&start->lbfgs, search->batch, next++);
  plan(search);
}

int search_starts_done(const Search *search) {
  int done = 0;
  for (int k = 0; k < search->count; k++) done += is_done(&search->starts[k]);
  return done;
}

// A lower mode can hold as much mass if it is wider.
static bool is_similar(const Optima *optima, int k) {
  const Optimum *best = optima->items, *other = optima->items + k;
  double gap = other->point.f - best->point.f, log_volume = 0;
  for (int i = 0; i < optima->dimension; i++) log_volume += log(other->scale[i] / best->scale[i]);
  return gap - clamp(log_volume, 0, 2 * NOTABLE_LOG_MASS) < NOTABLE_LOG_MASS;
}

void comparison_plan(const Optima *optima, Batch *batch) {
  batch_reset(batch, false, FIDELITY_FULL);
  for (int k = 1; k < optima->count; k++)
    for (int other = 0; other < k; other++) {
      if (!is_similar(optima, k) || !is_similar(optima, other)) continue;
      const double *from = optima->items[k].point.x, *to = optima->items[other].point.x;
      for (int n = 0; n < COUNT_OF(SHARES); n++) {
        double *x = batch_add(batch, from, WANT_F)->x;
        for (int i = 0; i < optima->dimension; i++) x[i] += SHARES[n] * (to[i] - from[i]);
      }
    }
}

void comparison_digest(Optima *optima, const Batch *batch) {
  bool is_mode[MOST_LISTED_MODES] = {true};
  for (int k = 1, next = 0; k < optima->count; k++) {
    is_mode[k] = is_similar(optima, k);
    for (int other = 0; other < k; other++) {
      if (!is_similar(optima, k) || !is_similar(optima, other)) continue;
      double highest = -INFINITY;
      for (int n = 0; n < COUNT_OF(SHARES); n++)
        highest = fmax(highest, batch_at(batch, next++)->f);
      if (is_mode[other] && !(highest > optima->items[k].point.f + SEARCH_BARRIER))
        is_mode[k] = false;
    }
  }
  optima_set_modes(optima, is_mode);
}
