#include "solver/sampling/modes/survey.h"

#include "solver/base/numbers.h"
#include "solver/sampling/modes/minima.h"
#include "solver/sampling/modes/mixture_building.h"

enum { MOST_ENTRIES = 8000000 }; // of all searches' Jacobians, and of all components' axes

static int usable_residuals(const Target *target) {
  return 2.0 * target->residual_count * target->dimension > MOST_ENTRIES ? NO_RESIDUALS
                                                                         : target->residual_count;
}

bool survey_is_possible(const Target *target) {
  return target->scores &&
         (target->dimension <= FEW_UNKNOWNS || usable_residuals(target) != NO_RESIDUALS);
}

static Budget choose_budget(const Target *target, int solves) {
  int d = target->dimension, costly = 0;
  for (int i = 0; i < d; i++) costly += !target->is_noise[i];
  Budget budget = {.screened = (int)clamp(96 * costly, 32, 512),
                   // Slow solves come in larger batches, for the many ranks that they invite.
                   .concurrent = target->solve_cost > 0.1 && d < 6 ? 16 : 8,
                   .least_descents = 16,
                   .scans = 3,
                   .finding = clamp(600.0 * d * d, 2500, 50000),
                   .mixture = clamp(400.0 * d * d, 3000, 25000)};
  if (d > FEW_UNKNOWNS)
    budget = (Budget){.screened = 64,
                      .concurrent = 4,
                      .least_descents = 4,
                      .finding = 100.0 * d,
                      .mixture = 8.0 * d + 300};
  budget.valleys = d > FEW_UNKNOWNS ? budget.mixture : 20000 + 2 * budget.mixture;
  if (solves == 0) return budget;
  budget.screened = (int)clamp(solves / 6.0, 4, 1e5);
  budget.concurrent = (int)clamp(solves / (50.0 * (d + 1)), 1, MOST_SEARCHES);
  budget.scans = (int)fmin(solves / (200.0 * d), 20);
  budget.finding = 0.65 * solves;
  budget.mixture = budget.valleys = 0.35 * solves;
  budget.spends_all = true;
  return budget;
}

Survey *survey_create(Arena *arena, Target *target, Mixture *mixture, int solves) {
  int d = target->dimension, residuals = usable_residuals(target),
      room = MOST_ENTRIES / 4 / (d * d);
  Survey *survey = NEW(arena, Survey, 1);
  *survey =
      (Survey){.arena = arena,
               .target = target,
               .mixture = mixture,
               .budget = choose_budget(target, solves),
               .residuals = residuals,
               .most_components = PetscMin(room, MOST_COMPONENTS),
               .most_minima = PetscMin(room, MOST_MINIMA),
               .search_count = (int)clamp(MOST_ENTRIES / fmax(1, (double)d * (residuals + 10 * d)),
                                          2, MOST_SEARCHES),
               .probes = probes_create(arena, d, PetscMax(0, residuals)),
               .lowest.x = NEW(arena, double, d),
               .screened = points_create(arena, d),
               .starts = points_create(arena, d),
               .candidates = points_create(arena, d),
               .sample.draws = points_create(arena, d),
               .gaps = points_create(arena, d)};
  survey->budget.concurrent = PetscMin(survey->budget.concurrent, survey->search_count);
  survey->axis_checks = NEW(arena, AxisCheck, (size_t)survey->most_components * d);
  survey->searches = NEW(arena, LocalSearch, survey->search_count);
  for (int k = 0; k < survey->search_count; k++)
    survey->searches[k].model = quadratic_create(arena, target, residuals);
  return survey;
}

static void plan(Survey *survey) {
  probes_clear(&survey->probes);
  if (survey->round == ROUND_SCREENING) minima_plan_screening(survey);
  if (survey->round == ROUND_SCAN) scan_plan(&survey->scan, survey->target, &survey->probes);
  if (survey->round == ROUND_DRAWS) mixture_building_plan_draws(survey);
  for (LocalSearch *w = survey->searches; w < survey->searches + survey->search_count; w++) {
    w->first = survey->probes.count;
    if (w->goal == GOAL_COMPONENT)
      component_fit_plan(&w->fit, &w->model, &survey->probes);
    else if (w->goal != GOAL_NONE)
      descent_plan(&w->descent, &w->model, &survey->probes);
  }
}

void survey_begin(Survey *survey, SurveyScope scope, Stream stream, const PointList *candidates) {
  Buffer *lists[] = {survey->screened.rows, survey->starts.rows, survey->candidates.rows,
                     survey->sample.draws.rows, survey->gaps.rows};
  for (int k = 0; k < COUNT_OF(lists); k++) buffer_clear(lists[k]);
  if (candidates)
    buffer_append(survey->candidates.rows, candidates->rows->data, candidates->rows->size);
  fill_doubles(survey->sample.counts, 0, MOST_COMPONENTS);
  survey->scope = scope;
  survey->round = scope == SURVEY_FROM_CANDIDATES ? ROUND_SEARCHES : ROUND_SCREENING;
  survey->stream = stream;
  survey->summary = (SurveySummary){0};
  survey->lowest.f = survey->explained = INFINITY;
  survey->finding_spent = survey->best_efficiency = survey->thin_share = 0;
  survey->mixture->count = survey->minimum_count = survey->screening_rounds = survey->fruitless =
      survey->mode_count = survey->draw_rounds = survey->stalls = 0;
  plan(survey);
}

// Sets *busy if any search goes on.
static PetscErrorCode digest_searches(Survey *survey, bool *busy) {
  for (LocalSearch *w = survey->searches; w < survey->searches + survey->search_count; w++) {
    if (w->goal == GOAL_NONE) continue;
    if (w->goal == GOAL_COMPONENT)
      component_fit_digest(&w->fit, &w->model, &survey->probes, w->first);
    else
      PetscCall(descent_digest(&w->descent, &w->model, &survey->probes, w->first));
    (w->goal == GOAL_MINIMUM ? minima_update : mixture_building_update)(survey, w);
    *busy = *busy || w->goal != GOAL_NONE;
  }
  return 0;
}

static void account(Survey *survey) {
  bool finding = survey->round < ROUND_SEARCHES;
  for (int k = 0; k < survey->search_count; k++)
    finding = finding || survey->searches[k].goal == GOAL_MINIMUM;
  survey->summary.points += survey->probes.count;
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
    if (survey->round == ROUND_SCREENING) minima_digest_screening(survey);
    if (survey->round == ROUND_SCAN)
      busy = scan_digest(&survey->scan, survey->target, &survey->probes,
                         survey->budget.finding - survey->finding_spent, &survey->candidates);
    if (survey->round == ROUND_DRAWS) mixture_building_digest_draws(survey);
    PetscCall(digest_searches(survey, &busy));
    if (!busy && !minima_go_on(survey) &&
        (survey->scope == SURVEY_MINIMA_ONLY || !mixture_building_go_on(survey)))
      survey->round = ROUND_DONE;
    plan(survey);
  } while (survey->probes.count == 0 && survey->round != ROUND_DONE);
  const Minimum *best = minima_best(survey);
  survey->mixture->lowest = best && survey->summary.improper ? best->component.f : survey->lowest.f;
  return 0;
}

const Component *survey_best(const Survey *survey) {
  const Minimum *minimum = minima_best(survey);
  const Component *best = minimum ? &minimum->component : NULL;
  for (const LocalSearch *w = survey->searches; w < survey->searches + survey->search_count; w++)
    if (w->goal == GOAL_MINIMUM && w->descent.steps + w->descent.looks > 0 &&
        (!best || w->model.component.f < best->f))
      best = &w->model.component;
  return best;
}

static void archive_search(LocalSearch *search, Archive *archive) {
  ARCHIVE(archive, search->goal);
  if (search->goal == GOAL_NONE) return;
  ARCHIVE(archive, search->first);
  ARCHIVE(archive, search->mode);
  ARCHIVE(archive, search->follows);
  quadratic_archive(&search->model, archive);
  if (search->goal == GOAL_COMPONENT)
    ARCHIVE(archive, search->fit);
  else
    ARCHIVE(archive, search->descent);
}

static void archive_minima(Survey *survey, Archive *archive) {
  archive_buffer(archive, survey->screened.rows);
  archive_buffer(archive, survey->starts.rows);
  archive_buffer(archive, survey->candidates.rows);
  ARCHIVE(archive, survey->screening_rounds);
  ARCHIVE(archive, survey->fruitless);
  if (survey->round == ROUND_SCAN) ARCHIVE(archive, survey->scan);
  archive_count(archive, &survey->minimum_count, survey->most_minima);
  for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++) {
    if (!m->component.centre)
      m->component = component_create(survey->arena, survey->target->dimension);
    component_archive(&m->component, archive);
    ARCHIVE(archive, m->hits);
    ARCHIVE(archive, m->half_scanned);
    ARCHIVE(archive, m->scanned);
    ARCHIVE(archive, m->has_component);
    ARCHIVE(archive, m->unbounded);
  }
}

static void archive_mixture(Survey *survey, Archive *archive) {
  mixture_archive(survey->mixture, archive);
  ARCHIVE_ARRAY(archive, survey->axis_checks,
                (size_t)PetscMin(survey->mixture->count, survey->most_components) *
                    survey->target->dimension);
  archive_buffer(archive, survey->sample.draws.rows);
  ARCHIVE(archive, survey->sample.counts);
  archive_buffer(archive, survey->gaps.rows);
  ARCHIVE(archive, survey->mode_count);
  ARCHIVE(archive, survey->draw_rounds);
  ARCHIVE(archive, survey->stalls);
  ARCHIVE(archive, survey->best_efficiency);
  ARCHIVE(archive, survey->thin_share);
}

void survey_archive(Survey *survey, Archive *archive) {
  probes_archive(&survey->probes, archive);
  if (archive->is_message) return;
  survey->scope = archive_is_from(archive, 4) ? survey->scope : SURVEY_WHOLE;
  if (archive_is_from(archive, 4)) ARCHIVE(archive, survey->scope);
  ARCHIVE(archive, survey->round);
  ARCHIVE(archive, survey->stream);
  ARCHIVE(archive, survey->summary);
  ARCHIVE_ARRAY(archive, survey->lowest.x, survey->target->dimension);
  ARCHIVE(archive, survey->lowest.f);
  ARCHIVE(archive, survey->explained);
  ARCHIVE(archive, survey->finding_spent);
  for (int k = 0; k < survey->search_count; k++) archive_search(&survey->searches[k], archive);
  archive_minima(survey, archive);
  archive_mixture(survey, archive);
}
