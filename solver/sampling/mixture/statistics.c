// Counts a chain's visits to the mixture's components, and notices a point that the survey missed.
#include "solver/sampling/mixture/statistics.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"

MixtureStatistics mixture_statistics_create(Arena *arena, int dimension) {
  return (MixtureStatistics){.missed_point.x = NEW(arena, double, PetscMin(dimension, MOST_DENSE))};
}

static void archive_moments(Moments *moments, Archive *archive) {
  ARCHIVE(archive, moments->count);
  ARCHIVE(archive, moments->sum);
  ARCHIVE(archive, moments->squares);
}

void mixture_statistics_archive(MixtureStatistics *statistics, int dimension, Archive *archive) {
  archive_moments(&statistics->bridge.proposals, archive);
  archive_moments(&statistics->bridge.draws, archive);
  ARCHIVE(archive, statistics->bridge.accepted);
  archive_count(archive, &statistics->component_count, MOST_COMPONENTS);
  ARCHIVE_ARRAY(archive, statistics->visits, statistics->component_count);
  ARCHIVE(archive, statistics->has_missed_point);
  archive->overrun |= statistics->has_missed_point && dimension > MOST_DENSE;
  ARCHIVE_ARRAY(archive, statistics->missed_point.x, statistics->has_missed_point ? dimension : 0);
  ARCHIVE(archive, statistics->missed_point.f);
}

void mixture_statistics_clear(MixtureStatistics *statistics) {
  *statistics = (MixtureStatistics){.missed_point.x = statistics->missed_point.x};
}

void mixture_statistics_note(MixtureStatistics *statistics, const Target *target,
                             const Mixture *mixture, const Point *point, bool kept) {
  double z[MOST_DENSE], shares[MOST_COMPONENTS];
  Point scored = {z, point->f - target_to_scores(target, point->x, z)};
  double log_weight = mixture_log_weight(mixture, z, scored.f, shares);
  bool is_missed =
      scored.f < mixture->lowest - MISSED_DEPTH ||
      (log_weight > MISSED_LOG_WEIGHT && mixture->efficiency > MISSED_LEAST_EFFICIENCY);
  if (is_missed && (!statistics->has_missed_point || scored.f < statistics->missed_point.f)) {
    point_copy(&statistics->missed_point, &scored, target->dimension);
    statistics->has_missed_point = true;
  }
  if (!kept) return;
  if (statistics->component_count == 0) fill_doubles(statistics->visits, 0, MOST_COMPONENTS);
  statistics->component_count = mixture->count;
  add_scaled(statistics->visits, 1, shares, mixture->count);
  moments_add(&statistics->bridge.draws, bridge_term(-log_weight));
}
