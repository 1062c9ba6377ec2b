#include "solver/sampling/survey/survey.h"

#include "solver/base/numbers.h"
#include "solver/sampling/survey/mapping.h"
#include "solver/sampling/survey/minima.h"

enum { MOST_ENTRIES = 8000000 }; // of all walkers' Jacobians, and of all bumps' axes

static int usable_features(const Target *target) {
  return 2.0 * target->feature_count * target->dimension > MOST_ENTRIES ? NO_FEATURES
                                                                        : target->feature_count;
}

bool survey_is_possible(const Target *target) {
  return target->scores &&
         (target->dimension <= FEW_UNKNOWNS || usable_features(target) != NO_FEATURES);
}

static Budget choose_budget(const Target *target, int solves) {
  int d = target->dimension, costly = 0;
  for (int i = 0; i < d; i++) costly += !target->is_noise[i];
  Budget budget = {.scouts = (int)clamp(96 * costly, 32, 512),
                   // Slow solves come in larger batches, for the many ranks that they invite.
                   .wave = target->solve_cost > 0.1 && d < 6 ? 16 : 8,
                   .least_descents = 16,
                   .scans = 3,
                   .finding = clamp(600.0 * d * d, 2500, 50000),
                   .mapping = clamp(400.0 * d * d, 3000, 25000)};
  if (d > FEW_UNKNOWNS)
    budget = (Budget){.scouts = 64,
                      .wave = 4,
                      .least_descents = 4,
                      .finding = 100.0 * d,
                      .mapping = 8.0 * d + 300};
  budget.valleys = d > FEW_UNKNOWNS ? budget.mapping : 20000 + 2 * budget.mapping;
  if (solves == 0) return budget;
  budget.scouts = (int)clamp(solves / 6.0, 4, 1e5);
  budget.wave = (int)clamp(solves / (50.0 * (d + 1)), 1, MOST_WALKERS);
  budget.scans = (int)fmin(solves / (200.0 * d), 20);
  budget.finding = 0.65 * solves;
  budget.mapping = budget.valleys = 0.35 * solves;
  budget.spends_all = true;
  return budget;
}

Survey *survey_create(Arena *arena, Target *target, Map *map, int solves) {
  int d = target->dimension, features = usable_features(target), room = MOST_ENTRIES / 4 / (d * d);
  Survey *survey = NEW(arena, Survey, 1);
  *survey = (Survey){.arena = arena,
                     .target = target,
                     .map = map,
                     .budget = choose_budget(target, solves),
                     .features = features,
                     .most_bumps = PetscMin(room, MOST_BUMPS),
                     .most_minima = PetscMin(room, MOST_MINIMA),
                     .walker_count = (int)clamp(
                         MOST_ENTRIES / fmax(1, (double)d * (features + 10 * d)), 2, MOST_WALKERS),
                     .probes = probes_create(arena, d, PetscMax(0, features)),
                     .lowest.x = NEW(arena, double, d),
                     .scouts = points_create(arena, d),
                     .starts = points_create(arena, d),
                     .leads = points_create(arena, d),
                     .pool.draws = points_create(arena, d),
                     .gaps = points_create(arena, d)};
  survey->budget.wave = PetscMin(survey->budget.wave, survey->walker_count);
  survey->outlooks = NEW(arena, Outlook, (size_t)survey->most_bumps * d);
  survey->walkers = NEW(arena, Walker, survey->walker_count);
  for (int k = 0; k < survey->walker_count; k++)
    survey->walkers[k].ground = ground_create(arena, target, features);
  return survey;
}

static void plan(Survey *survey) {
  probes_clear(&survey->probes);
  if (survey->round == ROUND_SCOUTS) minima_plan_scouts(survey);
  if (survey->round == ROUND_SCAN) scan_plan(&survey->scan, survey->target, &survey->probes);
  if (survey->round == ROUND_DRAWS) mapping_plan_draws(survey);
  for (Walker *w = survey->walkers; w < survey->walkers + survey->walker_count; w++) {
    w->first = survey->probes.count;
    if (w->errand == ERRAND_COVER)
      cover_plan(&w->cover, &w->ground, &survey->probes);
    else if (w->errand != ERRAND_NONE)
      descent_plan(&w->descent, &w->ground, &survey->probes);
  }
}

void survey_begin(Survey *survey, Remit remit, Stream stream, const Points *leads) {
  Buffer *lists[] = {survey->scouts.rows, survey->starts.rows, survey->leads.rows,
                     survey->pool.draws.rows, survey->gaps.rows};
  for (int k = 0; k < COUNT_OF(lists); k++) buffer_clear(lists[k]);
  if (leads) buffer_append(survey->leads.rows, leads->rows->data, leads->rows->size);
  fill_doubles(survey->pool.counts, 0, MOST_BUMPS);
  survey->remit = remit;
  survey->round = remit == SURVEY_MAPS ? ROUND_WALKERS : ROUND_SCOUTS;
  survey->stream = stream;
  survey->effort = (Effort){0};
  survey->lowest.f = survey->explained = INFINITY;
  survey->finding_spent = survey->best_efficiency = survey->thin_share = 0;
  survey->map->count = survey->minimum_count = survey->scout_rounds = survey->fruitless =
      survey->part_count = survey->draw_rounds = survey->stalls = 0;
  plan(survey);
}

// Sets *busy if any walker goes on.
static PetscErrorCode digest_walkers(Survey *survey, bool *busy) {
  for (Walker *w = survey->walkers; w < survey->walkers + survey->walker_count; w++) {
    if (w->errand == ERRAND_NONE) continue;
    if (w->errand == ERRAND_COVER)
      cover_digest(&w->cover, &w->ground, &survey->probes, w->first);
    else
      PetscCall(descent_digest(&w->descent, &w->ground, &survey->probes, w->first));
    (w->errand == ERRAND_DESCENT ? minima_watch : mapping_watch)(survey, w);
    *busy = *busy || w->errand != ERRAND_NONE;
  }
  return 0;
}

static void account(Survey *survey) {
  bool finding = survey->round < ROUND_WALKERS;
  for (int k = 0; k < survey->walker_count; k++)
    finding = finding || survey->walkers[k].errand == ERRAND_DESCENT;
  survey->effort.points += survey->probes.count;
  survey->finding_spent += finding ? survey->probes.count : 0;
  for (int k = 0; k < survey->probes.count; k++) {
    Probe *probe = probes_at(&survey->probes, k);
    if (probe->f < survey->lowest.f)
      point_copy(&survey->lowest, &(Point){probe->z, probe->f}, survey->probes.dimension);
  }
}

PetscErrorCode survey_advance(Survey *survey) {
  do {
    bool busy = false;
    account(survey);
    if (survey->round == ROUND_SCOUTS) minima_digest_scouts(survey);
    if (survey->round == ROUND_SCAN)
      busy = scan_digest(&survey->scan, survey->target, &survey->probes,
                         survey->budget.finding - survey->finding_spent, &survey->leads);
    if (survey->round == ROUND_DRAWS) mapping_digest_draws(survey);
    PetscCall(digest_walkers(survey, &busy));
    if (!busy && !minima_go_on(survey) && (survey->remit == SURVEY_FINDS || !mapping_go_on(survey)))
      survey->round = ROUND_DONE;
    plan(survey);
  } while (survey->probes.count == 0 && survey->round != ROUND_DONE);
  const Minimum *best = minima_best(survey);
  survey->map->lowest = best && survey->effort.improper ? best->bump.f : survey->lowest.f;
  return 0;
}

const Bump *survey_best(const Survey *survey) {
  const Minimum *minimum = minima_best(survey);
  const Bump *best = minimum ? &minimum->bump : NULL;
  for (const Walker *w = survey->walkers; w < survey->walkers + survey->walker_count; w++)
    if (w->errand == ERRAND_DESCENT && w->descent.steps + w->descent.looks > 0 &&
        (!best || w->ground.bump.f < best->f))
      best = &w->ground.bump;
  return best;
}

static void archive_walker(Walker *walker, Archive *archive) {
  ARCHIVE(archive, walker->errand);
  if (walker->errand == ERRAND_NONE) return;
  ARCHIVE(archive, walker->first);
  ARCHIVE(archive, walker->part);
  ARCHIVE(archive, walker->follows);
  ground_archive(&walker->ground, archive);
  if (walker->errand == ERRAND_COVER)
    ARCHIVE(archive, walker->cover);
  else
    ARCHIVE(archive, walker->descent);
}

static void archive_minima(Survey *survey, Archive *archive) {
  archive_buffer(archive, survey->scouts.rows);
  archive_buffer(archive, survey->starts.rows);
  archive_buffer(archive, survey->leads.rows);
  ARCHIVE(archive, survey->scout_rounds);
  ARCHIVE(archive, survey->fruitless);
  if (survey->round == ROUND_SCAN) ARCHIVE(archive, survey->scan);
  archive_count(archive, &survey->minimum_count, survey->most_minima);
  for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++) {
    if (!m->bump.centre) m->bump = bump_create(survey->arena, survey->target->dimension);
    bump_archive(&m->bump, archive);
    ARCHIVE(archive, m->hits);
    ARCHIVE(archive, m->half_scanned);
    ARCHIVE(archive, m->scanned);
    ARCHIVE(archive, m->covered);
    ARCHIVE(archive, m->endless);
  }
}

static void archive_mapping(Survey *survey, Archive *archive) {
  map_archive(survey->map, archive);
  ARCHIVE_ARRAY(archive, survey->outlooks,
                (size_t)PetscMin(survey->map->count, survey->most_bumps) *
                    survey->target->dimension);
  archive_buffer(archive, survey->pool.draws.rows);
  ARCHIVE(archive, survey->pool.counts);
  archive_buffer(archive, survey->gaps.rows);
  ARCHIVE(archive, survey->part_count);
  ARCHIVE(archive, survey->draw_rounds);
  ARCHIVE(archive, survey->stalls);
  ARCHIVE(archive, survey->best_efficiency);
  ARCHIVE(archive, survey->thin_share);
}

void survey_archive(Survey *survey, Archive *archive) {
  probes_archive(&survey->probes, archive);
  if (archive->is_message) return;
  survey->remit = archive_is_from(archive, 4) ? survey->remit : SURVEY_WHOLE;
  if (archive_is_from(archive, 4)) ARCHIVE(archive, survey->remit);
  ARCHIVE(archive, survey->round);
  ARCHIVE(archive, survey->stream);
  ARCHIVE(archive, survey->effort);
  ARCHIVE_ARRAY(archive, survey->lowest.x, survey->target->dimension);
  ARCHIVE(archive, survey->lowest.f);
  ARCHIVE(archive, survey->explained);
  ARCHIVE(archive, survey->finding_spent);
  for (int k = 0; k < survey->walker_count; k++) archive_walker(&survey->walkers[k], archive);
  archive_minima(survey, archive);
  archive_mapping(survey, archive);
}
