#include "solver/sampling/kernels/jump.h"

#include "solver/base/numbers.h"

// A draw lies above the mode, so one this far below all that the survey saw is news. So is one
// where a map that otherwise fits is too thin by this log factor.
static const double MUCH_LOWER = 4, MUCH_HEAVIER = 12, FITTING_EFFICIENCY = 0.1;

Logbook logbook_create(Arena *arena, int dimension) {
  return (Logbook){.find.x = NEW(arena, double, PetscMin(dimension, MOST_SCORED))};
}

void logbook_archive(Logbook *logbook, int dimension, Archive *archive) {
  ARCHIVE(archive, logbook->bridge);
  archive_count(archive, &logbook->bump_count, MOST_BUMPS);
  ARCHIVE_ARRAY(archive, logbook->visits, logbook->bump_count);
  ARCHIVE(archive, logbook->has_find);
  ARCHIVE_ARRAY(archive, logbook->find.x, logbook->has_find ? PetscMin(dimension, MOST_SCORED) : 0);
  ARCHIVE(archive, logbook->find.f);
}

void logbook_clear(Logbook *logbook) {
  *logbook = (Logbook){.find.x = logbook->find.x};
}

// The log of the posterior's density over the map's, at a point in scores.
static double log_ratio(const Map *map, const Point *scored, double *shares) {
  return -scored->f - map->log_evidence - map_log_density(map, scored->x, shares);
}

void logbook_note(Logbook *logbook, const Target *target, const Map *map, const Point *point,
                  bool kept) {
  double z[MOST_SCORED], shares[MOST_BUMPS];
  Point scored = {z, point->f - target_to_scores(target, point->x, z)};
  double ratio = log_ratio(map, &scored, shares);
  bool is_news = scored.f < map->lowest - MUCH_LOWER ||
                 (ratio > MUCH_HEAVIER && map->efficiency > FITTING_EFFICIENCY);
  if (is_news && (!logbook->has_find || scored.f < logbook->find.f)) {
    point_copy(&logbook->find, &scored, target->dimension);
    logbook->has_find = true;
  }
  if (!kept) return;
  if (logbook->bump_count == 0) fill_doubles(logbook->visits, 0, MOST_BUMPS);
  logbook->bump_count = map->count;
  add_scaled(logbook->visits, 1, shares, map->count);
  moments_add(&logbook->bridge.draws, bridge_term(-ratio));
}

// `here` is the log ratio at the chain's point.
static PetscErrorCode jump_once(Target *target, const Map *map, Chain *chain, Logbook *logbook,
                                double *here) {
  int d = target->dimension, bump = map_pick(map, &chain->stream);
  double z[MOST_SCORED], way[MOST_SCORED], shares[MOST_BUMPS];
  double squares = bump_draw(&map->bumps[bump], &chain->stream, z);
  double log_jacobian = target_from_scores(target, z, way);
  add_scaled(way, -1, chain->point.x, d);
  Move move;
  target->is_afield = bump == 0 || squares > d + 3 * sqrt(2 * d) ||
                      map->bumps[bump].mass < map->bumps[bump].weight / 3;
  PetscErrorCode code = target_try(target, (Direction){0, d, way}, 1, &move);
  target->is_afield = false;
  PetscCall(code);
  double there =
      isfinite(move.rise)
          ? log_ratio(map, &(Point){z, chain->point.f + move.rise - log_jacobian}, shares)
          : -INFINITY;
  moments_add(&logbook->bridge.proposals, bridge_term(there));
  if (!(log(stream_uniform(&chain->stream)) < there - *here)) return 0;
  target_keep(target, &move);
  logbook->bridge.accepted++;
  *here = there;
  return 0;
}

PetscErrorCode jump(Target *target, const Map *map, int count, Chain *chain, Logbook *logbook) {
  if (count == 0) return 0;
  double z[MOST_SCORED], shares[MOST_BUMPS];
  double here = log_ratio(
      map, &(Point){z, chain->point.f - target_to_scores(target, chain->point.x, z)}, shares);
  for (int k = 0; k < count; k++) PetscCall(jump_once(target, map, chain, logbook, &here));
  return 0;
}
