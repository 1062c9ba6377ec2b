// Fits the mixture's weights to importance-weighted draws, by expectation-maximisation.
#include "solver/sampling/mixture/importance.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"

void importance_plan(ImportanceSample *sample, const Mixture *mixture, Stream *stream, int more,
                     Batch *batch) {
  double z[MOST_DENSE];
  for (int b = 0; b < mixture->count; b++) {
    int count = sample->counts[b] == 0
                    ? NEW_DRAWS + NEW_DRAWS_PER_UNKNOWN * PetscMin(mixture->dimension, FEW_UNKNOWNS)
                    : 0;
    count += (int)(more * mixture->components[b].weight + stream_uniform(stream));
    sample->counts[b] += count;
    for (int k = 0; k < count; k++) {
      component_draw(&mixture->components[b], stream, z);
      batch_add(batch, z, WANT_F);
    }
  }
}

void importance_digest(ImportanceSample *sample, const Batch *batch) {
  for (int k = 0; k < batch->count; k++)
    if (isfinite(batch_at(batch, k)->f))
      points_add(&sample->draws, batch_at(batch, k)->x, batch_at(batch, k)->f);
}

typedef struct {
  size_t count, components;
  double *densities;  // by draw and component, over that of the draws' sources together
  double *importance; // by draw; they sum to 1
} Weighted;

// Also sets the mixture's evidence.
static Weighted weigh_draws(Arena *arena, const ImportanceSample *sample, Mixture *mixture) {
  size_t count = points_count(&sample->draws), components = mixture->count;
  Weighted weighted = {count, components, NEW(arena, double, count *components),
                       NEW(arena, double, count)};
  mixture->log_evidence = -INFINITY;
  for (size_t n = 0; n < count; n++) {
    Point draw = points_at(&sample->draws, (int)n);
    double *row = weighted.densities + n * components, largest = -1e300;
    for (size_t b = 0; b < components; b++)
      largest = fmax(largest, row[b] = component_log_density(&mixture->components[b], draw.x));
    for (size_t b = 0; b < components; b++) row[b] = exp(row[b] - largest);
    double sources = fmax(dot(row, sample->counts, components), 1e-300);
    for (size_t b = 0; b < components; b++) row[b] /= sources;
    weighted.importance[n] = -draw.f - largest - log(sources);
    mixture->log_evidence = log_add(mixture->log_evidence, weighted.importance[n]);
  }
  for (size_t n = 0; n < count; n++)
    weighted.importance[n] = exp(weighted.importance[n] - mixture->log_evidence);
  return weighted;
}

// One step of expectation-maximisation: each component's share of the posterior, under these
// weights.
static void share_out(const Weighted *weighted, const double *weights, double *masses) {
  fill_doubles(masses, 0, weighted->components);
  for (size_t n = 0; n < weighted->count; n++) {
    const double *row = weighted->densities + n * weighted->components;
    add_scaled(masses,
               weighted->importance[n] / fmax(dot(row, weights, weighted->components), 1e-300), row,
               weighted->components);
  }
  for (size_t b = 0; b < weighted->components; b++) masses[b] *= weights[b];
}

static void fit_weights(const Weighted *weighted, Mixture *mixture, double *weights) {
  double masses[MOST_COMPONENTS], roots = 1e-300;
  fill_doubles(weights, 1.0 / mixture->count, mixture->count);
  for (int pass = 0; pass < FITTING_PASSES; pass++) {
    share_out(weighted, weights, masses);
    copy_doubles(weights, masses, mixture->count);
  }
  for (int b = 0; b < mixture->count; b++) roots += sqrt(weights[b]);
  for (int b = 0; b < mixture->count; b++)
    weights[b] = (1 - PRIOR_SHARE - SPREAD_SHARE) * weights[b] +
                 SPREAD_SHARE * sqrt(weights[b]) / roots + (b == 0) * PRIOR_SHARE;
  share_out(weighted, weights, masses);
  for (int b = 0; b < mixture->count; b++) {
    mixture->components[b].weight = weights[b];
    mixture->components[b].mass = masses[b];
  }
}

double importance_weigh(const ImportanceSample *sample, Mixture *mixture, PointList *gaps) {
  SCOPED_ARENA(scratch);
  Weighted weighted = weigh_draws(scratch, sample, mixture);
  double weights[MOST_COMPONENTS] = {0}, mean_ratio = 0, gap_share = 0;
  buffer_clear(gaps->rows);
  mixture->efficiency = mixture->sample_size = 0;
  if (weighted.count == 0) return 0;
  fit_weights(&weighted, mixture, weights);
  for (size_t n = 0; n < weighted.count; n++) {
    double ratio = weighted.importance[n] / fmax(dot(weighted.densities + n * weighted.components,
                                                     weights, weighted.components),
                                                 1e-300);
    mean_ratio += weighted.importance[n] * ratio;
    if (ratio < GAP_WEIGHT) continue;
    gap_share += weighted.importance[n];
    points_add(gaps, points_at(&sample->draws, (int)n).x, -ratio);
  }
  points_sort(gaps);
  mixture->efficiency = fmin(1, 1 / mean_ratio);
  mixture->sample_size = 1 / dot(weighted.importance, weighted.importance, weighted.count);
  return gap_share;
}
