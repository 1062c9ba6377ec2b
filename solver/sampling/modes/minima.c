#include "solver/sampling/modes/minima.h"

#include "solver/base/numbers.h"

enum { MOST_STEPS = 100, SCREENING_ROUNDS = 3, DESCENTS_IN_DOUBT = 32, ENOUGH_HITS = 3 };

// A mode with a thousandth of the best one's mass.
static const double NOTABLE = 7;

// Under a flat prior, a value this many times its guess is as good as infinite.
static const double ABSURD = 1e40;

// In scores: the axes with which a descent first takes differences.
static const double FIRST_LENGTH = 0.05;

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
                 pow(0.03, survey->screening_rounds), &survey->probes);
  survey->summary.screened += survey->probes.count;
  survey->screening_rounds++;
}

void minima_digest_screening(Survey *survey) {
  for (int k = 0; k < survey->probes.count; k++) {
    const Probe *probe = probes_at(&survey->probes, k);
    // The best guess gets a descent, however it compares.
    PointList *list =
        k == 0 && survey->screening_rounds == 1 ? &survey->candidates : &survey->screened;
    if (isfinite(probe->f)) points_add(list, probe->z, probe->f);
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
    bool near = squares < 6 + here->dimension;
    if (near && at_rest && component_locate(here, m->component.centre, u) < 6 + here->dimension &&
        fabs(height) < 1 && squares < 4)
      return m;
    if (near && height >= 0 && fabs(height - squares / 2) < 0.2 + 0.3 * height) return m;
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
  if (minimum_matters(survey, slot, NOTABLE)) survey->fruitless = 0;
}

static bool has_run_away(const Target *target, const double *z) {
  for (int i = 0; i < target->dimension; i++)
    if (!target->scores[i]->proper &&
        fabs(z[i]) > (target->scores[i]->logarithmic ? log(ABSURD) : ABSURD))
      return true;
  return false;
}

// At rest, axes that keep growing with every look have no curvature to stop them.
static bool is_unbounded(const LocalSearch *search) {
  const QuadraticModel *model = &search->model;
  if (target_is_proper(model->target)) return false;
  return has_run_away(model->target, model->component.centre) ||
         (search->descent.phase == DESCENT_RESTS && !model->settled &&
          model->component.length[0] > 1e6);
}

void minima_update(Survey *survey, LocalSearch *search) {
  const Component *here = &search->model.component;
  bool unbounded = is_unbounded(search),
       rests = unbounded || search->descent.phase == DESCENT_RESTS;
  Minimum *known = isfinite(here->f) ? basin_around(survey, here, rests) : NULL;
  bool gives_up = search->descent.phase == DESCENT_TRYING &&
                  descent_is_hopeless(&search->descent, &search->model,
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
        FIRST_LENGTH * (survey->target->scores[i]->proper ? 1 : fmax(1, fabs(z[i])));
  component->f = INFINITY;
  search->model.hold_count = 0;
  search->goal = GOAL_MINIMUM;
  descent_begin(&search->descent, &search->model, MOST_STEPS);
  survey->summary.descents++;
}

// Leads go first. Of the screened points, every fourth is taken at random.
static void start_descents(Survey *survey, bool with_screened) {
  double z[MOST_DENSE];
  for (int k = 0; k < survey->budget.concurrent; k++) {
    if (points_count(&survey->candidates))
      points_take(&survey->candidates, 0, z);
    else if (with_screened && points_count(&survey->screened))
      screening_choose_start(&survey->screened, &survey->starts, &survey->stream,
                             points_count(&survey->starts) % 4 == 3, z);
    else
      break;
    start_descent(survey, &survey->searches[k], z);
  }
  survey->round = ROUND_SEARCHES;
}

static Minimum *next_to_scan(Survey *survey) {
  Minimum *next = NULL;
  for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
    if (!m->scanned && minimum_matters(survey, m, NOTABLE) &&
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
    if (!minimum_matters(survey, m, NOTABLE / 2)) continue;
    modes++;
    singletons += m->hits == 1;
  }
  return modes > 1 && singletons > 0;
}

static bool is_in_doubt(const Survey *survey) {
  if (survey->summary.minima <= 1) return survey->budget.spends_all;
  return survey->budget.spends_all || survey->summary.descents < DESCENTS_IN_DOUBT ||
         has_singleton(survey) ||
         minima_best(survey)->hits < ENOUGH_HITS + survey->summary.minima / 8;
}

// A probe of any kind may have gone lower than every descent.
static bool follow_lowest(Survey *survey) {
  const Minimum *best = minima_best(survey);
  if (best) survey->explained = fmin(survey->explained, best->component.f);
  if (!best || !(survey->lowest.f < survey->explained - 1)) return false;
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
  } else if (affords && candidates && survey->fruitless++ < 2) {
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
