#include "solver/sampling/survey/weighing.h"

#include "solver/base/numbers.h"

enum { FITTING_PASSES = 8 };

// Shares of the jumps that go to the prior, and to all bumps by the root of their mass, whatever
// the fit says. The second keeps a minor mode visited often enough to be weighed.
static const double PRIOR_SHARE = 0.03, SPREAD_SHARE = 0.15;

// The posterior's density over the map's, beyond which a chain would stick.
static const double THIN_RATIO = 3.5;

void pool_plan(Pool *pool, const Map *map, Stream *stream, int more, Probes *probes) {
  double z[MOST_SCORED];
  for (int b = 0; b < map->count; b++) {
    int count = pool->counts[b] == 0 ? 12 + 4 * PetscMin(map->dimension, 20) : 0;
    count += (int)(more * map->bumps[b].weight + stream_uniform(stream));
    pool->counts[b] += count;
    for (int k = 0; k < count; k++) {
      bump_draw(&map->bumps[b], stream, z);
      probes_add(probes, z, PROBE_PLAIN);
    }
  }
}

void pool_digest(Pool *pool, const Probes *probes) {
  for (int k = 0; k < probes->count; k++)
    if (isfinite(probes_at(probes, k)->f))
      points_add(&pool->draws, probes_at(probes, k)->z, probes_at(probes, k)->f);
}

typedef struct {
  size_t count, bumps;
  double *densities;  // by draw and bump, over that of the draws' sources together
  double *importance; // by draw; they sum to 1
} Sample;

// Also sets the map's evidence.
static Sample take_sample(Arena *arena, const Pool *pool, Map *map) {
  size_t count = points_count(&pool->draws), bumps = map->count;
  Sample sample = {count, bumps, NEW(arena, double, count *bumps), NEW(arena, double, count)};
  map->log_evidence = -INFINITY;
  for (size_t n = 0; n < count; n++) {
    Point draw = points_at(&pool->draws, (int)n);
    double *row = sample.densities + n * bumps, largest = -1e300;
    for (size_t b = 0; b < bumps; b++)
      largest = fmax(largest, row[b] = bump_log_density(&map->bumps[b], draw.x));
    for (size_t b = 0; b < bumps; b++) row[b] = exp(row[b] - largest);
    double sources = fmax(dot(row, pool->counts, bumps), 1e-300);
    for (size_t b = 0; b < bumps; b++) row[b] /= sources;
    sample.importance[n] = -draw.f - largest - log(sources);
    map->log_evidence = log_add(map->log_evidence, sample.importance[n]);
  }
  for (size_t n = 0; n < count; n++)
    sample.importance[n] = exp(sample.importance[n] - map->log_evidence);
  return sample;
}

// One step of expectation-maximisation: each bump's share of the posterior, under these weights.
static void share_out(const Sample *sample, const double *weights, double *masses) {
  fill_doubles(masses, 0, sample->bumps);
  for (size_t n = 0; n < sample->count; n++) {
    const double *row = sample->densities + n * sample->bumps;
    add_scaled(masses, sample->importance[n] / fmax(dot(row, weights, sample->bumps), 1e-300), row,
               sample->bumps);
  }
  for (size_t b = 0; b < sample->bumps; b++) masses[b] *= weights[b];
}

static void fit_weights(const Sample *sample, Map *map, double *weights) {
  double masses[MOST_BUMPS], roots = 1e-300;
  fill_doubles(weights, 1.0 / map->count, map->count);
  for (int pass = 0; pass < FITTING_PASSES; pass++) {
    share_out(sample, weights, masses);
    copy_doubles(weights, masses, map->count);
  }
  for (int b = 0; b < map->count; b++) roots += sqrt(weights[b]);
  for (int b = 0; b < map->count; b++)
    weights[b] = (1 - PRIOR_SHARE - SPREAD_SHARE) * weights[b] +
                 SPREAD_SHARE * sqrt(weights[b]) / roots + (b == 0) * PRIOR_SHARE;
  share_out(sample, weights, masses);
  for (int b = 0; b < map->count; b++) {
    map->bumps[b].weight = weights[b];
    map->bumps[b].mass = masses[b];
  }
}

double pool_weigh(const Pool *pool, Map *map, Points *gaps) {
  SCOPED_ARENA(scratch);
  Sample sample = take_sample(scratch, pool, map);
  double weights[MOST_BUMPS] = {0}, mean_ratio = 0, thin_share = 0;
  buffer_clear(gaps->rows);
  map->efficiency = map->sample_size = 0;
  if (sample.count == 0) return 0;
  fit_weights(&sample, map, weights);
  for (size_t n = 0; n < sample.count; n++) {
    double ratio = sample.importance[n] /
                   fmax(dot(sample.densities + n * sample.bumps, weights, sample.bumps), 1e-300);
    mean_ratio += sample.importance[n] * ratio;
    if (ratio < THIN_RATIO) continue;
    thin_share += sample.importance[n];
    points_add(gaps, points_at(&pool->draws, (int)n).x, -ratio);
  }
  points_sort(gaps);
  map->efficiency = fmin(1, 1 / mean_ratio);
  map->sample_size = 1 / dot(sample.importance, sample.importance, sample.count);
  return thin_share;
}
