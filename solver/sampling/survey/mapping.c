#include "solver/sampling/survey/mapping.h"

#include "solver/base/numbers.h"
#include "solver/sampling/survey/minima.h"
#include "solver/sampling/survey/parts.h"

enum { SLIDING_STEPS = 3, MOST_DRAW_ROUNDS = 30, MOST_STALLS = 4, GAPS_AT_ONCE = 8 };

// Log margins of mass: a minimum within the first of the best is covered, and a valley is followed
// while a bump would be within the second of all the others together.
static const double COVERED_MARGIN = 11, FOLLOWED_MARGIN = 7.5;

// In lengths of an axis.
static const double VALLEY_STEP = 2.5, EXTREME = 1.8, HOLD = 10;

// The squared distance at which a valley has met another bump.
static const double MET = 3;

// The share of the posterior that may stay under a thin part of the map.
static const double TOLERABLE_THIN = 0.01;

static Outlook *outlooks_of(const Survey *survey, int bump) {
  return survey->outlooks + (size_t)bump * survey->target->dimension;
}

// A bump within a squared distance of z, or NULL.
static const Bump *bump_near(const Map *map, const double *z, double squares) {
  double u[MOST_SCORED];
  for (const Bump *bump = map->bumps + 1; bump < map->bumps + map->count; bump++)
    if (bump_locate(bump, z, u) < squares) return bump;
  return NULL;
}

// Whether there is one. If so, its part and this one become one.
static bool joins_a_bump(Survey *survey, const double *z, double squares, int part) {
  const Bump *bump = bump_near(survey->map, z, squares);
  for (int k = 0; bump && k < survey->walker_count; k++)
    if (survey->walkers[k].part == part) survey->walkers[k].part = bump->part;
  if (bump) part_rename(survey->map, part, bump->part);
  return bump;
}

static void take_footing(Walker *walker) {
  walker->ground.hold_count = 0;
  walker->errand = ERRAND_FOOTING;
  descent_begin(&walker->descent, &walker->ground, 0);
}

void mapping_watch(Survey *survey, Walker *walker) {
  Ground *ground = &walker->ground;
  if (walker->errand == ERRAND_COVER) {
    if (walker->cover.phase != COVER_DONE) return;
    walker->errand = ERRAND_NONE;
    if (walker->follows && joins_a_bump(survey, ground->bump.centre, MET / 2, walker->part)) return;
    memcpy(outlooks_of(survey, survey->map->count), walker->cover.outlooks,
           ground->bump.dimension * sizeof(Outlook));
    ground->bump.part = walker->part;
    ground->bump.weight = 0;
    bump_copy(map_extend(survey->map), &ground->bump);
  } else if (walker->descent.phase != DESCENT_RESTS) {
    return;
  } else if (!isfinite(ground->bump.f) ||
             (walker->follows && joins_a_bump(survey, ground->bump.centre, MET, walker->part))) {
    walker->errand = ERRAND_NONE;
  } else if (walker->errand == ERRAND_SLIDE) {
    take_footing(walker);
    walker->descent.phase = DESCENT_DIFFERENCING;
  } else {
    walker->errand = ERRAND_COVER;
    cover_begin(&walker->cover, ground);
  }
}

// The walkers that have been sent in this round.
typedef struct {
  Survey *survey;
  int count, room;
} Party;

// Starts at z with a bump's axes, straightened.
static Walker *send(Party *party, const Bump *guide, const double *z, int part) {
  Walker *walker = &party->survey->walkers[party->count++];
  Bump *bump = &walker->ground.bump;
  bump_copy(bump, guide);
  fill_doubles(bump->bends, 0, (size_t)bump->dimension * MOST_BENDS);
  copy_doubles(bump->centre, z, bump->dimension);
  copy_doubles(walker->ground.anchor, z, bump->dimension);
  walker->part = part;
  walker->follows = false;
  take_footing(walker);
  return walker;
}

// The walker slides to the valley's floor, along the axes that are not held.
static void hold_axes(Walker *walker, const bool *held, double firmness) {
  Ground *ground = &walker->ground;
  size_t d = ground->bump.dimension;
  for (size_t j = 0; j < d; j++)
    for (size_t i = 0; i < d && held[j]; i++) {
      ground->holds[ground->hold_count * d + i] =
          firmness * ground->bump.axes[j * d + i] / ground->bump.length[j];
      ground->hold_count += i + 1 == d;
    }
  if (ground->hold_count == 0 || (ground->hold_count == (int)d && firmness == HOLD)) {
    ground->hold_count = 0;
    return;
  }
  walker->errand = ERRAND_SLIDE;
  descent_begin(&walker->descent, ground, SLIDING_STEPS);
}

// Whether the party already has a walker within so many of this bump's lengths of z.
static bool is_taken(const Party *party, const Bump *bump, const double *z, double distance) {
  double here[MOST_SCORED], there[MOST_SCORED];
  bump_locate(bump, z, here);
  for (const Walker *w = party->survey->walkers; w < party->survey->walkers + party->count; w++) {
    bump_locate(bump, w->ground.anchor, there);
    add_scaled(there, -1, here, bump->dimension);
    if (dot(there, there, bump->dimension) < square(distance)) return true;
  }
  return false;
}

static void cover_minima(Party *party) {
  Survey *survey = party->survey;
  while (party->count < party->room) {
    Minimum *next = NULL;
    for (Minimum *m = survey->minima; m < survey->minima + survey->minimum_count; m++)
      if (!m->covered && minimum_matters(survey, m, COVERED_MARGIN) &&
          (!next || m->bump.f < next->bump.f))
        next = m;
    if (!next) return;
    next->covered = true;
    if (!bump_near(survey->map, next->bump.centre, 0.25))
      send(party, &next->bump, next->bump.centre, survey->part_count++);
  }
}

// Sides are numbered by bump, axis and way. This is the log of the mass that may lie beyond one:
// where the valley has left the bump, or where f does not rise.
static double mass_beyond(const Survey *survey, int side) {
  const Outlook *outlook = &survey->outlooks[side / 2];
  double rise = outlook->rise[side % 2];
  if (!(rise < (outlook->shortened ? 8 : 0.5))) return -INFINITY;
  return bump_log_mass(&survey->map->bumps[side / 2 / survey->map->dimension]) - fmin(rise, 1);
}

static int best_side(const Survey *survey) {
  int sides = 2 * survey->map->dimension, best = sides;
  for (int side = sides; side < sides * survey->map->count; side++)
    if (mass_beyond(survey, side) > mass_beyond(survey, best)) best = side;
  return best;
}

static void step_beyond(const Map *map, int side, double *z) {
  double u[MOST_SCORED] = {0};
  u[side / 2 % map->dimension] = side % 2 ? -VALLEY_STEP : VALLEY_STEP;
  bump_place(&map->bumps[side / 2 / map->dimension], u, z);
}

static double total_log_mass(const Map *map) {
  double total = -INFINITY;
  for (int b = 1; b < map->count; b++) total = log_add(total, bump_log_mass(&map->bumps[b]));
  return total;
}

// The mass beyond the sides that lead out of the map, as a share of that within it.
static double unmapped_share(const Survey *survey) {
  const Map *map = survey->map;
  double total = total_log_mass(map), share = 0, z[MOST_SCORED];
  for (int side = 2 * map->dimension; side < 2 * map->dimension * map->count; side++) {
    if (!isfinite(mass_beyond(survey, side))) continue;
    step_beyond(map, side, z);
    if (!bump_near(map, z, 2 * MET)) share += exp(mass_beyond(survey, side) - total);
  }
  return share;
}

// A ridge of several dimensions has a long rim, whose light sides add up. They are then followed
// too.
static void follow_valleys(Party *party) {
  Survey *survey = party->survey;
  const Map *map = survey->map;
  double least = total_log_mass(map) - FOLLOWED_MARGIN, z[MOST_SCORED];
  if (map->count > 1 && survey->effort.has_valley &&
      !(mass_beyond(survey, best_side(survey)) > least) && unmapped_share(survey) > TOLERABLE_THIN)
    least -= 2;
  bool held[MOST_SCORED] = {false};
  while (party->count < party->room && map->count > 1) {
    int side = best_side(survey), b = side / 2 / map->dimension, axis = side / 2 % map->dimension;
    if (!(mass_beyond(survey, side) > least)) return;
    const Bump *bump = &map->bumps[b];
    Outlook *outlooks = outlooks_of(survey, b);
    outlooks[axis].rise[side % 2] = INFINITY;
    for (int j = 0; j < map->dimension; j++) held[j] = j == axis || outlooks[j].shortened;
    step_beyond(map, side, z);
    if (joins_a_bump(survey, z, MET, bump->part) || is_taken(party, bump, z, 1.7)) continue;
    Walker *walker = send(party, bump, z, bump->part);
    hold_axes(walker, held, HOLD);
    walker->follows = true;
    survey->effort.has_valley = survey->effort.has_valley || outlooks[axis].shortened;
  }
}

// A new bump stays out where its gap is, and is centred in every other way. A gap that only the
// prior reaches is on new ground, where only the data's stiffest directions can be told apart.
static void fill_gaps(Party *party) {
  Survey *survey = party->survey;
  const Map *map = survey->map;
  double shares[MOST_BUMPS], u[MOST_SCORED], z[MOST_SCORED];
  bool held[MOST_SCORED] = {false};
  while (party->count < PetscMin(party->room, GAPS_AT_ONCE) && points_count(&survey->gaps)) {
    int b = 0, nearest = 1;
    points_take(&survey->gaps, 0, z);
    map_log_density(map, z, shares);
    for (int k = 1; k < map->count; k++) {
      if (shares[k] > shares[b]) b = k;
      if (shares[k] > shares[nearest]) nearest = k;
    }
    if (is_taken(party, &map->bumps[b], z, 2)) continue;
    double farthest = 0;
    bump_locate(&map->bumps[b], z, u);
    for (int j = 0; j < map->dimension; j++) farthest = fmax(farthest, fabs(u[j]));
    for (int j = 0; j < map->dimension; j++)
      held[j] = b == 0 || outlooks_of(survey, b)[j].shortened ||
                fabs(u[j]) >= fmin(EXTREME, 0.7 * farthest);
    hold_axes(send(party, &map->bumps[b], z, map->bumps[nearest].part), held, b == 0 ? 4 : HOLD);
  }
  buffer_clear(survey->gaps.rows);
}

void mapping_plan_draws(Survey *survey) {
  Map *map = survey->map;
  int more = 50 + 10 * PetscMin(map->dimension, 25);
  if (survey->draw_rounds == 0)
    for (int b = 1; b < map->count; b++) map->bumps[b].weight = 1.0 / (map->count - 1);
  pool_plan(&survey->pool, map, &survey->stream, (int)fmin(more, survey->budget.mapping / 4),
            &survey->probes);
}

void mapping_digest_draws(Survey *survey) {
  pool_digest(&survey->pool, &survey->probes);
  survey->thin_share = pool_weigh(&survey->pool, survey->map, &survey->gaps);
  survey->stalls =
      survey->map->efficiency > 1.05 * survey->best_efficiency ? 0 : survey->stalls + 1;
  survey->best_efficiency = fmax(survey->best_efficiency, survey->map->efficiency);
  survey->draw_rounds++;
}

// A map is done when a second round of draws, too, finds no gap that matters.
static bool needs_draws(const Survey *survey, bool affords) {
  return survey->pool.counts[survey->map->count - 1] == 0 || (affords && survey->draw_rounds < 2);
}

bool mapping_go_on(Survey *survey) {
  Map *map = survey->map;
  if (survey->minimum_count == 0) return false;
  if (map->count == 0) {
    SCOPED_ARENA(scratch);
    Bump standard = bump_create(scratch, map->dimension);
    bump_copy(map_extend(map), &standard);
  }
  Party party = {survey, 0, PetscMin(survey->walker_count, survey->most_bumps - map->count)};
  double budget = survey->effort.has_valley ? survey->budget.valleys : survey->budget.mapping;
  double left = budget - ((double)survey->effort.points - survey->finding_spent);
  bool improves = survey->draw_rounds < MOST_DRAW_ROUNDS && survey->stalls < MOST_STALLS;
  cover_minima(&party);
  // Valleys leave some of the budget, and some of the bumps, for the gaps.
  if (party.count == 0 && left > budget / 2 && 5 * map->count < 4 * survey->most_bumps)
    follow_valleys(&party);
  if (party.count == 0 && left > 0 && improves && survey->thin_share > TOLERABLE_THIN)
    fill_gaps(&party);
  survey->round = party.count ? ROUND_WALKERS : ROUND_DRAWS;
  if (party.count || needs_draws(survey, left > 0)) return true;
  survey->effort.unfinished = unmapped_share(survey) > TOLERABLE_THIN;
  return false;
}
