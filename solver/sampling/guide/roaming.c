#include "solver/sampling/guide/roaming.h"

#include "solver/base/numbers.h"
#include "solver/sampling/diagnostics/diagnostics.h"

// With many directions, each one's own count says too little, and is pooled with the others'.
static void tune_steps(Guide *guide, Rambler *rambler, int sweeps, Stream *stream) {
  int d = guide->polynomial.dimension;
  fill_doubles(rambler->successes, 0, d);
  for (int k = 0; k < sweeps; k++) rambler_sweep(rambler, stream);
  double mean = 0, pooled = d > MOST_FITTED_INPUTS ? sweeps : 0;
  for (int i = 0; i < d; i++) mean += rambler->successes[i] / sweeps / d;
  for (int i = 0; i < d; i++)
    guide->steps[i] *=
        exp(2 * ((rambler->successes[i] + pooled * mean) / (sweeps + pooled) - 0.55));
}

// Of the slowest coordinates, or of their distances from the centre, in sweeps.
static double correlation_time(const Roaming *roaming, const Polynomial *polynomial) {
  SCOPED_ARENA(scratch);
  size_t d = polynomial->dimension;
  double *trace = NEW(scratch, double, roaming->count), *times = NEW(scratch, double, d);
  for (size_t k = 0; k < 2 * d; k++) {
    for (size_t n = 0; n < (size_t)roaming->count; n++) {
      double offset = roaming->draws[n * d + k / 2] - polynomial->centre[k / 2];
      trace[n] = k % 2 ? square(offset) : offset;
    }
    times[k / 2] = fmax(times[k / 2], roaming->count / effective_size(trace, 1, roaming->count));
  }
  qsort(times, d, sizeof *times, compare_doubles);
  return sorted_quantile(times, (long)d, d > MOST_FITTED_INPUTS ? 0.8 : 1);
}

// Two to four correlation times: the dearer a solve, the more it pays to end far from the start.
static int choose_length(const Roaming *roaming, const Polynomial *polynomial,
                         const Target *target) {
  double time = correlation_time(roaming, polynomial),
         cost = time * guide_sweep_cost(target, polynomial->inputs, polynomial->degree);
  return (int)clamp(ceil(time * clamp(2 + 0.7 * log(target->solve_cost / cost), 2, 4)), 4, 100);
}

Roaming roam(Arena *arena, Guide *guide, Target *target, int sweeps, Stream *stream) {
  size_t d = target->dimension;
  Rambler rambler = rambler_start(arena, guide, target, guide->polynomial.centre, stream);
  Roaming roaming = {isfinite(rambler.f) ? sweeps : 0, NEW(arena, double, sweeps *d)};
  if (!roaming.count) return roaming;
  fill_doubles(guide->steps, 1.2, d);
  for (int window = 0; window < 4; window++) tune_steps(guide, &rambler, sweeps / 20, stream);
  for (size_t k = 0; k < (size_t)sweeps; k++) {
    rambler_sweep(&rambler, stream);
    copy_doubles(roaming.draws + k * d, rambler.x, d);
  }
  guide->sweeps = choose_length(&roaming, &guide->polynomial, target);
  return roaming;
}

void roaming_moments(const Roaming *roaming, int dimension, double *mean, double *covariance) {
  size_t d = dimension;
  fill_doubles(mean, 0, d);
  fill_doubles(covariance, 0, d * d);
  for (size_t n = 0; n < (size_t)roaming->count; n++)
    add_scaled(mean, 1.0 / roaming->count, roaming->draws + n * d, d);
  for (const double *x = roaming->draws; x < roaming->draws + roaming->count * d; x += d)
    for (size_t k = 0; k < d * d; k++)
      covariance[k] += (x[k / d] - mean[k / d]) * (x[k % d] - mean[k % d]) / roaming->count;
}
