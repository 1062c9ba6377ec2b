// Estimates the evidence by bridge sampling, and tests the chains' visits against the mixture.
#include "solver/sampling/diagnostics/coverage.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/mixture.h"

void moments_add(Moments *moments, double value) {
  moments_merge(moments, &(Moments){1, value, square(value)});
}

void moments_merge(Moments *total, const Moments *more) {
  *total =
      (Moments){total->count + more->count, total->sum + more->sum, total->squares + more->squares};
}

double bridge_term(double log_ratio) {
  return isnan(log_ratio) ? 0 : 1 / (1 + exp(-log_ratio));
}

static double relative_variance(const Moments *moments) {
  return fmax(0, moments->squares * moments->count / square(moments->sum) - 1);
}

Evidence coverage_evidence(const Coverage *coverage, double ess) {
  const Moments *proposals = &coverage->bridge.proposals, *draws = &coverage->bridge.draws;
  ess = fmin(ess, draws->count);
  // Where the mixture and the posterior barely meet, the variances themselves are not known.
  if (!(proposals->sum >= BRIDGE_LEAST_PROPOSALS &&
        ess * draws->sum / draws->count >= BRIDGE_LEAST_DRAWS))
    return (Evidence){0};
  double correction = log(proposals->sum / proposals->count) - log(draws->sum / draws->count);
  double error =
      sqrt(relative_variance(proposals) / proposals->count) + sqrt(relative_variance(draws) / ess);
  return (Evidence){true, coverage->log_evidence + correction, error};
}

static Shortfall undervisited_mode(const Coverage *coverage, double ess) {
  Shortfall modes[MOST_COMPONENTS] = {{0}}, worst = {0};
  for (int b = 0; b < coverage->count; b++) {
    modes[coverage->mode[b]].mass += coverage->mass[b];
    modes[coverage->mode[b]].visits += coverage->visits[b];
  }
  for (const Shortfall *mode = modes; mode < modes + MOST_COMPONENTS; mode++) {
    double middle = (mode->mass + mode->visits) / 2, shortfall = mode->mass - mode->visits;
    double error = sqrt(fmax(0, middle * (1 - middle)) * (1 / ess + 1 / coverage->sample_size));
    if (shortfall > TOLERABLE_GAP_SHARE + SHORTFALL_ERRORS * error &&
        shortfall > worst.mass - worst.visits)
      worst = *mode;
  }
  return worst;
}

// The components that were all but never visited, such as the far end of a ridge. Chance alone
// leaves some small ones out.
static Shortfall unvisited_components(const Coverage *coverage, double ess) {
  Shortfall unvisited = {0};
  double by_chance = 0, size = 1 / (1 / ess + 1 / coverage->sample_size);
  for (int b = 0; b < coverage->count; b++) {
    by_chance += coverage->mass[b] * exp(-coverage->mass[b] * size / 2);
    if (coverage->visits[b] >= UNVISITED_SHARE * coverage->mass[b]) continue;
    unvisited.mass += coverage->mass[b];
    unvisited.visits += coverage->visits[b];
  }
  return unvisited.mass > TOLERABLE_GAP_SHARE + 2 * by_chance ? unvisited : (Shortfall){0};
}

Shortfall coverage_shortfall(const Coverage *coverage, double ess) {
  Shortfall mode = undervisited_mode(coverage, ess);
  return mode.mass > 0 ? mode : unvisited_components(coverage, ess);
}
