// Decides where the survey descends next, and keeps its list of minima.
#include "solver/sampling/modes/minima.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"
#include "solver/sampling/defaults/survey.h"
#include "solver/sampling/modes/multistart.h"

// Where nearly every screened point fails, later ones are drawn towards the best guess, or the one
// that worked.
void minima_plan_screening(Survey *survey) {
  Target *target = survey->target;
  double x[MOST_DENSE], home[MOST_DENSE];
  target->type->guess(target, NULL, x);
  target_to_scores(target, x, home);
  if (!isfinite(survey->lowest.f)) copy_doubles(survey->lowest.x, home, target->dimension);
  screening_plan(target, &survey->stream, survey->lowest.x,
                 survey->budget.screened / (survey->screening_rounds ? 2 : 1),
                 pow(SCREENING_CONTRACTION, survey->screening_rounds), survey->batch);
  survey->summary.screened += survey->batch->count;
  survey->screening_rounds++;
}

void minima_digest_screening(Survey *survey) {
  for (int k = 0; k < survey->batch->count; k++) {
    const Request *request = batch_at(survey->batch, k);
    // The best guess gets a descent, however it compares.
    PointList *list =
        k == 0 && survey->screening_rounds == 1 ? &survey->candidates : &survey->screened;
    if (isfinite(request->f)) points_add(list, request->x, request->f);
  }
  points_sort(&survey->screened);
}

const Minimum *minima_best(const Survey *survey) {
  const Minimum *best = NULL;
  for (const Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
    if (!best ||
        (m->unbounded == best->unbounded ? m->component.f < best->component.f : best->unbounded))
      best = m;
  return best;
}

bool minimum_matters(const Survey *survey, const Minimum *minimum, double margin) {
  const Component *best = &minima_best(survey)->component;
  if (minimum->unbounded) return best == &minimum->component;
  return minimum->component.f < best->f + margin ||
         component_log_mass(&minimum->component) > component_log_mass(best) - margin;
}

// On the way down, f must also be what the basin would have it: a path may only be passing by.
static Minimum *basin_around(Survey *survey, const Component *here, bool at_rest) {
  double u[MOST_DENSE];
  for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++) {
    if (m->unbounded) continue;
    double squares = component_locate(&m->component, here->centre, u),
           height = here->f - m->component.f;
    bool near = squares < BASIN_MARGIN + here->dimension;
    if (near && at_rest &&
        component_locate(here, m->component.centre, u) < BASIN_MARGIN + here->dimension &&
        fabs(height) < SAME_HEIGHT && squares < SAME_SQUARES)
      return m;
    if (near && height >= 0 &&
        fabs(height - squares / 2) < BASIN_ERROR + BASIN_RELATIVE_ERROR * height)
      return m;
  }
  return NULL;
}

// When the list is full, the poorest makes way.
static void add_minimum(Survey *survey, const Component *component, bool unbounded) {
  Minimum *slot = survey->minima + survey->minimum_count;
  survey->summary.minima += !unbounded;
  survey->summary.improper = survey->summary.improper || unbounded;
  if (survey->minimum_count == survey->most_minima) {
    for (Minimum *m = slot = survey->minima; m < survey->minima + survey->minimum_count; m++)
      if (m->component.f > slot->component.f) slot = m;
    if (slot->component.f < component->f) return;
  } else {
    survey->minimum_count++;
  }
  *slot = (Minimum){.component = slot->component.centre
                                     ? slot->component
                                     : component_create(survey->arena, component->dimension),
                    .hits = 1,
                    .unbounded = unbounded};
  component_copy(&slot->component, component);
  if (minimum_matters(survey, slot, NOTABLE_LOG_MASS)) survey->fruitless = 0;
}

static bool has_run_away(const Target *target, const double *z) {
  for (int i = 0; i < target->dimension; i++)
    if (!target->scores[i]->proper &&
        fabs(z[i]) > (target->scores[i]->logarithmic ? log(UNBOUNDED_VALUE) : UNBOUNDED_VALUE))
      return true;
  return false;
}

// At rest, axes that keep growing with every quadratic model have no curvature to stop them.
static bool is_unbounded(const LocalSearch *search) {
  const QuadraticModel *model = &search->model;
  if (target_is_proper(model->target)) return false;
  return has_run_away(model->target, model->component.centre) ||
         (search->descent.phase == DESCENT_RESTS && !model->settled &&
          model->component.length[0] > UNBOUNDED_AXIS);
}

void minima_update(Survey *survey, LocalSearch *search) {
  const Component *here = &search->model.component;
  bool unbounded = is_unbounded(search),
       rests = unbounded || search->descent.phase == DESCENT_RESTS;
  Minimum *known = isfinite(here->f) ? basin_around(survey, here, rests) : NULL;
  bool gives_up = search->descent.phase == DESCENT_TRYING &&
                  descent_is_too_slow(&search->descent, &search->model,
                                      survey->summary.improper ? INFINITY : survey->lowest.f);
  if (known)
    known->hits++;
  else if ((rests || gives_up) && isfinite(here->f))
    add_minimum(survey, here, unbounded);
  if (known || rests || gives_up) search->goal = GOAL_NONE;
}

static void start_descent(Survey *survey, LocalSearch *search, const double *z) {
  SCOPED_ARENA(scratch);
  Component *component = &search->model.component,
            standard = component_create(scratch, component->dimension);
  component_copy(component, &standard);
  copy_doubles(component->centre, z, component->dimension);
  for (int i = 0; i < component->dimension; i++)
    component->length[i] =
        DESCENT_FIRST_LENGTH * (survey->target->scores[i]->proper ? 1 : fmax(1, fabs(z[i])));
  component->f = INFINITY;
  search->model.penalty_count = 0;
  search->goal = GOAL_MINIMUM;
  descent_begin(&search->descent, &search->model, DESCENT_MOST_STEPS);
  survey->summary.descents++;
}

// Candidates go first, and then screened points.
static void start_descents(Survey *survey, bool with_screened) {
  double z[MOST_DENSE];
  for (int k = 0; k < survey->budget.concurrent; k++) {
    if (points_count(&survey->candidates))
      points_take(&survey->candidates, 0, z);
    else if (with_screened && points_count(&survey->screened))
      screening_choose_start(
          &survey->screened, &survey->starts, &survey->stream,
          points_count(&survey->starts) % RANDOM_START_PERIOD == RANDOM_START_PERIOD - 1, z);
    else
      break;
    start_descent(survey, &survey->searches[k], z);
  }
  survey->round = ROUND_SEARCHES;
}

static Minimum *next_to_scan(Survey *survey) {
  Minimum *next = NULL;
  for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
    if (!m->scanned && minimum_matters(survey, m, NOTABLE_LOG_MASS) &&
        (!next || m->component.f < next->component.f))
      next = m;
  bool is_best = next && next == minima_best(survey);
  return survey->summary.scans < survey->budget.scans * (is_best ? 2 : 1) ? next : NULL;
}

static void begin_scan(Survey *survey, Minimum *minimum) {
  bool sides_differ = scan_begin(&survey->scan, survey->target, &survey->stream,
                                 &minimum->component, minimum->half_scanned ? -1 : 1);
  minimum->scanned = minimum->half_scanned || !sides_differ;
  minimum->half_scanned = true;
  survey->summary.scans += minimum->scanned;
  survey->fruitless = 0;
  buffer_clear(survey->candidates.rows);
  survey->round = ROUND_SCAN;
}

// Whether a mode that matters was found only once, which suggests others not found at all (Good
// 1953).
static bool has_singleton(const Survey *survey) {
  int modes = 0, singletons = 0;
  for (const Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++) {
    if (!minimum_matters(survey, m, NOTABLE_LOG_MASS / 2)) continue;
    modes++;
    singletons += m->hits == 1;
  }
  return modes > 1 && singletons > 0;
}

static bool is_in_doubt(const Survey *survey) {
  if (survey->summary.minima <= 1) return survey->budget.spends_all;
  return survey->budget.spends_all || survey->summary.descents < DESCENTS_IN_DOUBT ||
         has_singleton(survey) ||
         minima_best(survey)->hits < ENOUGH_HITS + survey->summary.minima / MINIMA_PER_HIT;
}

// A request of any kind may have gone lower than every descent.
static bool follow_lowest(Survey *survey) {
  const Minimum *best = minima_best(survey);
  if (best) survey->explained = fmin(survey->explained, best->component.f);
  if (!best || !(survey->lowest.f < survey->explained - SAME_HEIGHT)) return false;
  survey->explained = survey->lowest.f;
  start_descent(survey, survey->searches, survey->lowest.x);
  survey->round = ROUND_SEARCHES;
  return true;
}

bool minima_go_on(Survey *survey) {
  int screened = points_count(&survey->screened), candidates = points_count(&survey->candidates);
  bool affords = survey->finding_spent < survey->budget.finding,
       starting = survey->summary.descents == 0;
  Minimum *unscanned = affords ? next_to_scan(survey) : NULL;
  if (survey->scope == SURVEY_FROM_CANDIDATES) {
    if (candidates) start_descents(survey, false);
    return candidates || follow_lowest(survey);
  }
  if (starting && screened < survey->budget.concurrent &&
      survey->screening_rounds < SCREENING_ROUNDS) {
    survey->round = ROUND_SCREENING;
  } else if (follow_lowest(survey)) {
    return true;
  } else if ((starting || (affords && survey->summary.descents < survey->budget.least_descents)) &&
             screened + candidates) {
    start_descents(survey, true);
  } else if (affords && candidates && survey->fruitless++ < MOST_FRUITLESS_ROUNDS) {
    start_descents(survey, false);
  } else if (unscanned) {
    begin_scan(survey, unscanned);
  } else if (affords && screened && survey->mixture->count == 0 && is_in_doubt(survey)) {
    buffer_clear(survey->candidates.rows);
    start_descents(survey, true);
  } else {
    if (survey->mixture->count == 0) survey->summary.cut_short = !affords && has_singleton(survey);
    return false;
  }
  return true;
}
