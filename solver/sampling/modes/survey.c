// Sets the survey's budget, runs its rounds, and saves and restores it.
#include "solver/sampling/modes/survey.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/survey.h"
#include "solver/sampling/modes/minima.h"
#include "solver/sampling/modes/mixture_building.h"

static int usable_residuals(const Target *target) {
  return 2.0 * target->residual_count * target->dimension > MOST_MATRIX_ENTRIES
             ? NO_RESIDUALS
             : target->residual_count;
}

bool survey_is_possible(const Target *target) {
  return target->scores &&
         (target->dimension <= FEW_UNKNOWNS || usable_residuals(target) != NO_RESIDUALS);
}

static Budget thorough_budget(const Target *target) {
  int d = target->dimension, costly = 0;
  for (int i = 0; i < d; i++) costly += !target->is_noise[i];
  bool is_slow = target->solve_cost > SLOW_SOLVE_SECONDS && d < SMALL_BATCH_UNKNOWNS;
  double mixture = clamp(MIXTURE_BUDGET * d * d, MIXTURE_BUDGET_LEAST, MIXTURE_BUDGET_MOST);
  return (Budget){.screened =
                      (int)clamp(SCREENED_PER_UNKNOWN * costly, SCREENED_LEAST, SCREENED_MOST),
                  .concurrent = is_slow ? MOST_SEARCHES : CONCURRENT_DESCENTS,
                  .least_descents = LEAST_DESCENTS,
                  .scans = SCANNED_MODES,
                  .finding = clamp(MINIMA_BUDGET * d * d, MINIMA_BUDGET_LEAST, MINIMA_BUDGET_MOST),
                  .mixture = mixture,
                  .valleys = VALLEY_BUDGET + 2 * mixture};
}

static Budget large_budget(int d) {
  double mixture = LARGE_MIXTURE_BUDGET * d + LARGE_MIXTURE_DRAWS;
  return (Budget){.screened = LARGE_SCREENED,
                  .concurrent = LARGE_DESCENTS,
                  .least_descents = LARGE_DESCENTS,
                  .finding = LARGE_MINIMA_BUDGET * d,
                  .mixture = mixture,
                  .valleys = mixture};
}

static Budget choose_budget(const Target *target, int solves) {
  int d = target->dimension;
  Budget budget = d > FEW_UNKNOWNS ? large_budget(d) : thorough_budget(target);
  if (solves == 0) return budget;
  budget.screened =
      (int)clamp(solves / GIVEN_PER_SCREENED, GIVEN_LEAST_SCREENED, GIVEN_MOST_SCREENED);
  budget.concurrent = (int)clamp(solves / (GIVEN_PER_DESCENT * (d + 1)), 1, MOST_SEARCHES);
  budget.scans = (int)fmin(solves / (GIVEN_PER_SCAN * d), GIVEN_MOST_SCANS);
  budget.finding = GIVEN_MINIMA_SHARE * solves;
  budget.mixture = budget.valleys = GIVEN_MIXTURE_SHARE * solves;
  budget.spends_all = true;
  return budget;
}

Survey *survey_create(Arena *arena, Target *target, Batch *batch, Mixture *mixture, int solves) {
  int d = target->dimension, residuals = usable_residuals(target),
      room = MOST_MATRIX_ENTRIES / 4 / (d * d);
  Survey *survey = NEW(arena, Survey, 1);
  *survey = (Survey){.arena = arena,
                     .target = target,
                     .mixture = mixture,
                     .budget = choose_budget(target, solves),
                     .residuals = residuals,
                     .most_components = PetscMin(room, MOST_COMPONENTS),
                     .most_minima = PetscMin(room, MOST_MINIMA),
                     .search_count =
                         (int)clamp(MOST_MATRIX_ENTRIES / fmax(1, (double)d * (residuals + 10 * d)),
                                    2, MOST_SEARCHES),
                     .batch = batch,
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
  batch_clear(survey->batch);
  if (survey->round == ROUND_SCREENING) minima_plan_screening(survey);
  if (survey->round == ROUND_SCAN) scan_plan(&survey->scan, survey->target, survey->batch);
  if (survey->round == ROUND_DRAWS) mixture_building_plan_draws(survey);
  for (LocalSearch *w = survey->searches; w < survey->searches + survey->search_count; w++) {
    w->first = survey->batch->count;
    if (w->goal == GOAL_COMPONENT)
      component_fit_plan(&w->fit, &w->model, survey->batch);
    else if (w->goal != GOAL_NONE)
      descent_plan(&w->descent, &w->model, survey->batch);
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
  survey->finding_spent = survey->best_efficiency = survey->gap_share = 0;
  survey->mixture->count = survey->minimum_count = survey->screening_rounds = survey->fruitless =
      survey->mode_count = survey->draw_rounds = survey->stalls = 0;
  plan(survey);
}

// Sets *busy if any search goes on.
static PetscErrorCode digest_searches(Survey *survey, bool *busy) {
  for (LocalSearch *w = survey->searches; w < survey->searches + survey->search_count; w++) {
    if (w->goal == GOAL_NONE) continue;
    if (w->goal == GOAL_COMPONENT)
      component_fit_digest(&w->fit, &w->model, survey->batch, w->first);
    else
      PetscCall(descent_digest(&w->descent, &w->model, survey->batch, w->first));
    (w->goal == GOAL_MINIMUM ? minima_update : mixture_building_update)(survey, w);
    *busy = *busy || w->goal != GOAL_NONE;
  }
  return 0;
}

static void account(Survey *survey) {
  bool finding = survey->round < ROUND_SEARCHES;
  for (int k = 0; k < survey->search_count; k++)
    finding = finding || survey->searches[k].goal == GOAL_MINIMUM;
  survey->summary.points += survey->batch->count;
  survey->finding_spent += finding ? survey->batch->count : 0;
  for (int k = 0; k < survey->batch->count; k++) {
    Request *request = batch_at(survey->batch, k);
    if (request->f < survey->lowest.f)
      point_copy(&survey->lowest, &(Point){request->x, request->f}, survey->batch->dimension);
  }
}

PetscErrorCode survey_advance(Survey *survey) {
  do {
    bool busy = false;
    account(survey);
    if (survey->round == ROUND_SCREENING) minima_digest_screening(survey);
    if (survey->round == ROUND_SCAN)
      busy = scan_digest(&survey->scan, survey->target, survey->batch,
                         survey->budget.finding - survey->finding_spent, &survey->candidates);
    if (survey->round == ROUND_DRAWS) mixture_building_digest_draws(survey);
    PetscCall(digest_searches(survey, &busy));
    if (!busy && !minima_go_on(survey) &&
        (survey->scope == SURVEY_MINIMA_ONLY || !mixture_building_go_on(survey)))
      survey->round = ROUND_DONE;
    plan(survey);
  } while (survey->batch->count == 0 && survey->round != ROUND_DONE);
  const Minimum *best = minima_best(survey);
  survey->mixture->lowest = best && survey->summary.improper ? best->component.f : survey->lowest.f;
  return 0;
}

const Component *survey_best(const Survey *survey) {
  const Minimum *minimum = minima_best(survey);
  const Component *best = minimum ? &minimum->component : NULL;
  for (const LocalSearch *w = survey->searches; w < survey->searches + survey->search_count; w++)
    if (w->goal == GOAL_MINIMUM && w->descent.steps + w->descent.models_here > 0 &&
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
    component_fit_archive(&search->fit, search->model.target->dimension, archive);
  else
    descent_archive(&search->descent, search->model.target->dimension, archive);
}

static void archive_minima(Survey *survey, Archive *archive) {
  archive_buffer(archive, survey->screened.rows);
  archive_buffer(archive, survey->starts.rows);
  archive_buffer(archive, survey->candidates.rows);
  ARCHIVE(archive, survey->screening_rounds);
  ARCHIVE(archive, survey->fruitless);
  if (survey->round == ROUND_SCAN) scan_archive(&survey->scan, survey->target->dimension, archive);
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
  archive->overrun |= survey->mixture->count > survey->most_components;
  if (archive->overrun) return;
  axis_checks_archive(survey->axis_checks,
                      (size_t)survey->mixture->count * survey->target->dimension, archive);
  archive_buffer(archive, survey->sample.draws.rows);
  archive_zero_extended(archive, survey->sample.counts, MOST_COMPONENTS, 320);
  archive_buffer(archive, survey->gaps.rows);
  ARCHIVE(archive, survey->mode_count);
  ARCHIVE(archive, survey->draw_rounds);
  ARCHIVE(archive, survey->stalls);
  ARCHIVE(archive, survey->best_efficiency);
  ARCHIVE(archive, survey->gap_share);
}

void survey_archive(Survey *survey, Archive *archive) {

  survey->scope = archive_is_from(archive, 4) ? survey->scope : SURVEY_WHOLE;
  if (archive_is_from(archive, 4)) ARCHIVE(archive, survey->scope);
  ARCHIVE(archive, survey->round);
  archive_stream(archive, &survey->stream);
  survey_summary_archive(&survey->summary, archive);
  ARCHIVE_ARRAY(archive, survey->lowest.x, survey->target->dimension);
  ARCHIVE(archive, survey->lowest.f);
  ARCHIVE(archive, survey->explained);
  ARCHIVE(archive, survey->finding_spent);
  int searches = survey->search_count;
  if (archive_is_from(archive, 5)) archive_count(archive, &searches, survey->search_count);
  for (int k = 0; k < searches; k++) archive_search(&survey->searches[k], archive);
  archive_minima(survey, archive);
  archive_mixture(survey, archive);
  // Formats up to 4 hold the points of second differences in another order.
  if (!archive_is_from(archive, 5) && !archive->overrun && survey->residuals == NO_RESIDUALS &&
      survey->round == ROUND_SEARCHES)
    plan(survey);
}
