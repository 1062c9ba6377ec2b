#include "solver/sampling/survey/minima.h"

#include "solver/base/numbers.h"

enum { MOST_STEPS = 100, SCOUT_ROUNDS = 3, DESCENTS_IN_DOUBT = 32, ENOUGH_HITS = 3 };

// A mode with a thousandth of the best one's mass.
static const double NOTABLE = 7;

// Under a flat prior, a value this many times its guess is as good as infinite.
static const double ABSURD = 1e40;

// In scores: the axes with which a descent first takes differences.
static const double FIRST_LENGTH = 0.05;

// Where nearly every scout fails, later ones are drawn towards the best guess, or the one that
// worked.
void minima_plan_scouts(Survey *survey) {
  Target *target = survey->target;
  double x[MOST_SCORED], home[MOST_SCORED];
  target->type->guess(target, NULL, x);
  target_to_scores(target, x, home);
  if (!isfinite(survey->lowest.f)) copy_doubles(survey->lowest.x, home, target->dimension);
  scouts_plan(target, &survey->stream, survey->lowest.x,
              survey->budget.scouts / (survey->scout_rounds ? 2 : 1),
              pow(0.03, survey->scout_rounds), &survey->probes);
  survey->effort.scouts += survey->probes.count;
  survey->scout_rounds++;
}

void minima_digest_scouts(Survey *survey) {
  for (int k = 0; k < survey->probes.count; k++) {
    const Probe *probe = probes_at(&survey->probes, k);
    // The best guess gets a descent, however it compares.
    Points *list = k == 0 && survey->scout_rounds == 1 ? &survey->leads : &survey->scouts;
    if (isfinite(probe->f)) points_add(list, probe->z, probe->f);
  }
  points_sort(&survey->scouts);
}

const Minimum *minima_best(const Survey *survey) {
  const Minimum *best = NULL;
  for (const Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
    if (!best || (m->endless == best->endless ? m->bump.f < best->bump.f : best->endless)) best = m;
  return best;
}

bool minimum_matters(const Survey *survey, const Minimum *minimum, double margin) {
  const Bump *best = &minima_best(survey)->bump;
  if (minimum->endless) return best == &minimum->bump;
  return minimum->bump.f < best->f + margin ||
         bump_log_mass(&minimum->bump) > bump_log_mass(best) - margin;
}

// On the way down, f must also be what the bowl would have it: a path may only be passing by.
static Minimum *bowl_around(Survey *survey, const Bump *here, bool at_rest) {
  double u[MOST_SCORED];
  for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++) {
    if (m->endless) continue;
    double squares = bump_locate(&m->bump, here->centre, u), height = here->f - m->bump.f;
    bool near = squares < 6 + here->dimension;
    if (near && at_rest && bump_locate(here, m->bump.centre, u) < 6 + here->dimension &&
        fabs(height) < 1 && squares < 4)
      return m;
    if (near && height >= 0 && fabs(height - squares / 2) < 0.2 + 0.3 * height) return m;
  }
  return NULL;
}

// When the list is full, the poorest makes way.
static void add_minimum(Survey *survey, const Bump *bump, bool endless) {
  Minimum *slot = survey->minima + survey->minimum_count;
  survey->effort.minima += !endless;
  survey->effort.improper = survey->effort.improper || endless;
  if (survey->minimum_count == survey->most_minima) {
    for (Minimum *m = slot = survey->minima; m < survey->minima + survey->minimum_count; m++)
      if (m->bump.f > slot->bump.f) slot = m;
    if (slot->bump.f < bump->f) return;
  } else {
    survey->minimum_count++;
  }
  *slot = (Minimum){.bump = slot->bump.centre ? slot->bump
                                              : bump_create(survey->arena, bump->dimension),
                    .hits = 1,
                    .endless = endless};
  bump_copy(&slot->bump, bump);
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
static bool is_endless(const Walker *walker) {
  const Ground *ground = &walker->ground;
  if (target_is_proper(ground->target)) return false;
  return has_run_away(ground->target, ground->bump.centre) ||
         (walker->descent.phase == DESCENT_RESTS && !ground->settled &&
          ground->bump.length[0] > 1e6);
}

void minima_watch(Survey *survey, Walker *walker) {
  const Bump *here = &walker->ground.bump;
  bool endless = is_endless(walker), rests = endless || walker->descent.phase == DESCENT_RESTS;
  Minimum *known = isfinite(here->f) ? bowl_around(survey, here, rests) : NULL;
  bool gives_up = walker->descent.phase == DESCENT_TRYING &&
                  descent_is_hopeless(&walker->descent, &walker->ground,
                                      survey->effort.improper ? INFINITY : survey->lowest.f);
  if (known)
    known->hits++;
  else if ((rests || gives_up) && isfinite(here->f))
    add_minimum(survey, here, endless);
  if (known || rests || gives_up) walker->errand = ERRAND_NONE;
}

static void send_down(Survey *survey, Walker *walker, const double *z) {
  SCOPED_ARENA(scratch);
  Bump *bump = &walker->ground.bump, standard = bump_create(scratch, bump->dimension);
  bump_copy(bump, &standard);
  copy_doubles(bump->centre, z, bump->dimension);
  for (int i = 0; i < bump->dimension; i++)
    bump->length[i] = FIRST_LENGTH * (survey->target->scores[i]->proper ? 1 : fmax(1, fabs(z[i])));
  bump->f = INFINITY;
  walker->ground.hold_count = 0;
  walker->errand = ERRAND_DESCENT;
  descent_begin(&walker->descent, &walker->ground, MOST_STEPS);
  survey->effort.descents++;
}

// Leads go first. Of the scouts, every fourth is taken at random.
static void send_wave(Survey *survey, bool with_scouts) {
  double z[MOST_SCORED];
  for (int k = 0; k < survey->budget.wave; k++) {
    if (points_count(&survey->leads))
      points_take(&survey->leads, 0, z);
    else if (with_scouts && points_count(&survey->scouts))
      scouts_choose(&survey->scouts, &survey->starts, &survey->stream,
                    points_count(&survey->starts) % 4 == 3, z);
    else
      break;
    send_down(survey, &survey->walkers[k], z);
  }
  survey->round = ROUND_WALKERS;
}

static Minimum *next_to_scan(Survey *survey) {
  Minimum *next = NULL;
  for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
    if (!m->scanned && minimum_matters(survey, m, NOTABLE) && (!next || m->bump.f < next->bump.f))
      next = m;
  bool is_best = next && next == minima_best(survey);
  return survey->effort.scans < survey->budget.scans * (is_best ? 2 : 1) ? next : NULL;
}

static void begin_scan(Survey *survey, Minimum *minimum) {
  bool sides_differ = scan_begin(&survey->scan, survey->target, &survey->stream, &minimum->bump,
                                 minimum->half_scanned ? -1 : 1);
  minimum->scanned = minimum->half_scanned || !sides_differ;
  minimum->half_scanned = true;
  survey->effort.scans += minimum->scanned;
  survey->fruitless = 0;
  buffer_clear(survey->leads.rows);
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
  if (survey->effort.minima <= 1) return survey->budget.spends_all;
  return survey->budget.spends_all || survey->effort.descents < DESCENTS_IN_DOUBT ||
         has_singleton(survey) ||
         minima_best(survey)->hits < ENOUGH_HITS + survey->effort.minima / 8;
}

// A probe of any kind may have gone lower than every descent.
static bool follow_lowest(Survey *survey) {
  const Minimum *best = minima_best(survey);
  if (best) survey->explained = fmin(survey->explained, best->bump.f);
  if (!best || !(survey->lowest.f < survey->explained - 1)) return false;
  survey->explained = survey->lowest.f;
  send_down(survey, survey->walkers, survey->lowest.x);
  survey->round = ROUND_WALKERS;
  return true;
}

bool minima_go_on(Survey *survey) {
  int scouts = points_count(&survey->scouts), leads = points_count(&survey->leads);
  bool affords = survey->finding_spent < survey->budget.finding,
       starting = survey->effort.descents == 0;
  Minimum *unscanned = affords ? next_to_scan(survey) : NULL;
  if (survey->remit == SURVEY_MAPS) {
    if (leads) send_wave(survey, false);
    return leads || follow_lowest(survey);
  }
  if (starting && scouts < survey->budget.wave && survey->scout_rounds < SCOUT_ROUNDS) {
    survey->round = ROUND_SCOUTS;
  } else if (follow_lowest(survey)) {
    return true;
  } else if ((starting || (affords && survey->effort.descents < survey->budget.least_descents)) &&
             scouts + leads) {
    send_wave(survey, true);
  } else if (affords && leads && survey->fruitless++ < 2) {
    send_wave(survey, false);
  } else if (unscanned) {
    begin_scan(survey, unscanned);
  } else if (affords && scouts && survey->map->count == 0 && is_in_doubt(survey)) {
    buffer_clear(survey->leads.rows);
    send_wave(survey, true);
  } else {
    if (survey->map->count == 0) survey->effort.cut_short = !affords && has_singleton(survey);
    return false;
  }
  return true;
}
