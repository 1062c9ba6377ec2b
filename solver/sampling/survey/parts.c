#include "solver/sampling/survey/parts.h"

#include "solver/base/numbers.h"

static const double LEAST_MASS = 1e-5;

// The lowest always stays, also where the prior's bump or no draw at all tells of the mass.
static void drop_empty_bumps(Map *map) {
  int kept = 1, lowest = 1;
  double total = map->bumps[0].weight;
  for (int b = 2; b < map->count; b++)
    if (map->bumps[b].f < map->bumps[lowest].f) lowest = b;
  for (int b = 1; b < map->count; b++) {
    Bump bump = map->bumps[b];
    if (bump.mass < LEAST_MASS && b != lowest) continue;
    map->bumps[b] = map->bumps[kept];
    map->bumps[kept++] = bump;
    total += bump.weight;
  }
  map->count = kept;
  for (int b = 0; b < kept; b++)
    map->bumps[b].weight = total > 0 ? map->bumps[b].weight / total : 1.0 / kept;
}

// Each must reach the other: a narrow peak within a wide plateau's reach is still a mode of its
// own.
static bool overlap(const Bump *a, const Bump *b) {
  double u[MOST_SCORED], from_a = bump_locate(a, b->centre, u),
                         from_b = bump_locate(b, a->centre, u);
  return fmin(from_a, from_b) < 8 && fmax(from_a, from_b) < 50;
}

void part_rename(Map *map, int from, int to) {
  for (int b = 1; b < map->count; b++)
    if (map->bumps[b].part == from) map->bumps[b].part = to;
}

double part_mass(const Map *map, int part) {
  double mass = 0;
  for (int b = 1; b < map->count; b++) mass += map->bumps[b].part == part ? map->bumps[b].mass : 0;
  return mass;
}

void parts_settle(Map *map) {
  Bump *bumps = map->bumps;
  drop_empty_bumps(map);
  for (int b = 1; b < map->count; b++) bumps[b].part += MOST_BUMPS; // not yet numbered
  for (int b = 1; b < map->count; b++)
    for (int other = 1; other < b; other++)
      if (bumps[b].part != bumps[other].part && overlap(&bumps[b], &bumps[other]))
        part_rename(map, bumps[b].part, bumps[other].part);
  for (bumps[0].part = 0;; bumps[0].part++) {
    int heaviest = -1;
    double most = -1;
    for (int b = 1; b < map->count; b++) {
      double mass = bumps[b].part >= MOST_BUMPS ? part_mass(map, bumps[b].part) : -1;
      if (mass > most) most = mass, heaviest = bumps[b].part;
    }
    if (heaviest < 0) return;
    part_rename(map, heaviest, bumps[0].part);
  }
}

bool map_runs_along_valley(const Map *map) {
  double mass = 0, squares = 1e-300;
  for (const Bump *b = map->bumps + 1; b < map->bumps + map->count; b++) {
    if (b->part != 0 || b->length[0] < 8 * b->length[map->dimension - 1]) continue;
    mass += b->mass;
    squares += square(b->mass);
  }
  return mass > part_mass(map, 0) / 2 && square(mass) / squares > 4;
}

const Bump *part_peak(const Map *map, int part) {
  const Bump *peak = NULL;
  for (const Bump *b = map->bumps + 1; b < map->bumps + map->count; b++)
    if (b->part == part && (!peak || b->f < peak->f)) peak = b;
  return peak;
}

static double slope_at(const Bump *bump, const Target *target, size_t i) {
  double slope = 0;
  scores_to_x(target->scores[i], bump->centre[i], &slope);
  return slope;
}

void bump_as_point(const Bump *bump, const Target *target, Point *point, double *scale) {
  point->f = bump->f + target_from_scores(target, bump->centre, point->x);
  for (int i = 0; i < bump->dimension; i++)
    scale[i] = slope_at(bump, target, i) * bump_conditional_width(bump, i);
}

void bump_covariance(const Bump *bump, const Target *target, double *covariance) {
  size_t d = bump->dimension;
  double axis[MOST_SCORED];
  fill_doubles(covariance, 0, d * d);
  for (size_t j = 0; j < d; j++) {
    for (size_t i = 0; i < d; i++)
      axis[i] = bump->length[j] * bump->axes[j * d + i] * slope_at(bump, target, i);
    for (size_t i = 0; i < d; i++) add_scaled(covariance + i * d, axis[i], axis, d);
  }
}
