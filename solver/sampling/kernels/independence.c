#include "solver/sampling/kernels/independence.h"

#include "solver/base/numbers.h"

// A draw lies above the mode, so one this far below all that the survey saw is news. So is one
// where a mixture that otherwise fits is too thin by this log factor.
static const double MUCH_LOWER = 4, MUCH_HEAVIER = 12, FITTING_EFFICIENCY = 0.1;

MixtureStatistics mixture_statistics_create(Arena *arena, int dimension) {
  return (MixtureStatistics){.missed_point.x = NEW(arena, double, PetscMin(dimension, MOST_DENSE))};
}

void mixture_statistics_archive(MixtureStatistics *statistics, int dimension, Archive *archive) {
  ARCHIVE(archive, statistics->bridge);
  archive_count(archive, &statistics->component_count, MOST_COMPONENTS);
  ARCHIVE_ARRAY(archive, statistics->visits, statistics->component_count);
  ARCHIVE(archive, statistics->has_missed_point);
  ARCHIVE_ARRAY(archive, statistics->missed_point.x,
                statistics->has_missed_point ? PetscMin(dimension, MOST_DENSE) : 0);
  ARCHIVE(archive, statistics->missed_point.f);
}

void mixture_statistics_clear(MixtureStatistics *statistics) {
  *statistics = (MixtureStatistics){.missed_point.x = statistics->missed_point.x};
}

// The log of the posterior's density over the mixture's, at a point in scores.
static double log_ratio(const Mixture *mixture, const Point *scored, double *shares) {
  return -scored->f - mixture->log_evidence - mixture_log_density(mixture, scored->x, shares);
}

void mixture_statistics_note(MixtureStatistics *statistics, const Target *target,
                             const Mixture *mixture, const Point *point, bool kept) {
  double z[MOST_DENSE], shares[MOST_COMPONENTS];
  Point scored = {z, point->f - target_to_scores(target, point->x, z)};
  double ratio = log_ratio(mixture, &scored, shares);
  bool is_news = scored.f < mixture->lowest - MUCH_LOWER ||
                 (ratio > MUCH_HEAVIER && mixture->efficiency > FITTING_EFFICIENCY);
  if (is_news && (!statistics->has_missed_point || scored.f < statistics->missed_point.f)) {
    point_copy(&statistics->missed_point, &scored, target->dimension);
    statistics->has_missed_point = true;
  }
  if (!kept) return;
  if (statistics->component_count == 0) fill_doubles(statistics->visits, 0, MOST_COMPONENTS);
  statistics->component_count = mixture->count;
  add_scaled(statistics->visits, 1, shares, mixture->count);
  moments_add(&statistics->bridge.draws, bridge_term(-ratio));
}

// `here` is the log ratio at the chain's point.
static PetscErrorCode propose(Target *target, const Mixture *mixture, Chain *chain,
                              MixtureStatistics *statistics, double *here) {
  int d = target->dimension, component = mixture_pick(mixture, &chain->stream);
  double z[MOST_DENSE], way[MOST_DENSE], shares[MOST_COMPONENTS];
  double squares = component_draw(&mixture->components[component], &chain->stream, z);
  double log_jacobian = target_from_scores(target, z, way);
  add_scaled(way, -1, chain->point.x, d);
  Move move;
  target->is_exploratory =
      component == 0 || squares > d + 3 * sqrt(2 * d) ||
      mixture->components[component].mass < mixture->components[component].weight / 3;
  PetscErrorCode code = target_try(target, (Direction){0, d, way}, 1, &move);
  target->is_exploratory = false;
  PetscCall(code);
  double there =
      isfinite(move.rise)
          ? log_ratio(mixture, &(Point){z, chain->point.f + move.rise - log_jacobian}, shares)
          : -INFINITY;
  moments_add(&statistics->bridge.proposals, bridge_term(there));
  if (!(log(stream_uniform(&chain->stream)) < there - *here)) return 0;
  target_keep(target, &move);
  statistics->bridge.accepted++;
  *here = there;
  return 0;
}

PetscErrorCode jump(Target *target, const Mixture *mixture, int count, Chain *chain,
                    MixtureStatistics *statistics) {
  if (count == 0) return 0;
  double z[MOST_DENSE], shares[MOST_COMPONENTS];
  double here = log_ratio(
      mixture, &(Point){z, chain->point.f - target_to_scores(target, chain->point.x, z)}, shares);
  for (int k = 0; k < count; k++) PetscCall(propose(target, mixture, chain, statistics, &here));
  return 0;
}
