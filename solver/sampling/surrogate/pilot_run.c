// Tunes the steps and the length of a subchain by a run on the surrogate.
#include "solver/sampling/surrogate/pilot_run.h"

#include "solver/base/numbers.h"
#include "solver/sampling/defaults/chains.h"
#include "solver/sampling/defaults/surrogate.h"
#include "solver/sampling/diagnostics/diagnostics.h"
#include "solver/sampling/surrogate/cost.h"

// With many directions, each one's own count says too little, and is pooled with the others'.
static void tune_steps(Surrogate *surrogate, SurrogateChain *chain, int sweeps, Stream *stream) {
  int d = surrogate->polynomial.dimension;
  fill_doubles(chain->successes, 0, d);
  for (int k = 0; k < sweeps; k++) surrogate_chain_sweep(chain, stream);
  double mean = 0, pooled = d > FEW_UNKNOWNS ? sweeps : 0;
  for (int i = 0; i < d; i++) mean += chain->successes[i] / sweeps / d;
  for (int i = 0; i < d; i++)
    surrogate->steps[i] *= exp(
        PILOT_GAIN * ((chain->successes[i] + pooled * mean) / (sweeps + pooled) - SECANT_SUCCESS));
}

// Of the slowest coordinates, or of their distances from the centre, in sweeps.
static double correlation_time(const PilotRun *pilot, const Polynomial *polynomial) {
  SCOPED_ARENA(scratch);
  size_t d = polynomial->dimension;
  double *trace = NEW(scratch, double, pilot->count), *times = NEW(scratch, double, d);
  for (size_t k = 0; k < 2 * d; k++) {
    for (size_t n = 0; n < (size_t)pilot->count; n++) {
      double offset = pilot->draws[n * d + k / 2] - polynomial->centre[k / 2];
      trace[n] = k % 2 ? square(offset) : offset;
    }
    times[k / 2] = fmax(times[k / 2], pilot->count / effective_size(trace, 1, pilot->count));
  }
  qsort(times, d, sizeof *times, compare_doubles);
  return sorted_quantile(times, (long)d, d > FEW_UNKNOWNS ? PILOT_TIME_QUANTILE : 1);
}

static int choose_length(const PilotRun *pilot, const Polynomial *polynomial,
                         const Target *target) {
  double time = correlation_time(pilot, polynomial),
         cost = time * surrogate_sweep_cost(target, polynomial->inputs, polynomial->degree);
  double times =
      clamp(SUBCHAIN_LEAST_TIMES + SUBCHAIN_TIMES_PER_LOG * log(target->solve_cost / cost),
            SUBCHAIN_LEAST_TIMES, SUBCHAIN_MOST_TIMES);
  return (int)clamp(ceil(time * times), SUBCHAIN_LEAST_SWEEPS, SUBCHAIN_MOST_SWEEPS);
}

PilotRun pilot_run(Arena *arena, Surrogate *surrogate, Target *target, int sweeps, Stream *stream) {
  size_t d = target->dimension;
  SurrogateChain chain =
      surrogate_chain_start(arena, surrogate, target, surrogate->polynomial.centre, stream);
  PilotRun pilot = {isfinite(chain.f) ? sweeps : 0, NEW(arena, double, sweeps *d)};
  if (!pilot.count) return pilot;
  fill_doubles(surrogate->steps, PILOT_FIRST_STEP, d);
  for (int window = 0; window < PILOT_WINDOWS; window++)
    tune_steps(surrogate, &chain, sweeps / PILOT_WINDOW_DIVISOR, stream);
  for (size_t k = 0; k < (size_t)sweeps; k++) {
    surrogate_chain_sweep(&chain, stream);
    copy_doubles(pilot.draws + k * d, chain.x, d);
  }
  surrogate->sweeps = choose_length(&pilot, &surrogate->polynomial, target);
  return pilot;
}

void pilot_run_moments(const PilotRun *pilot, int dimension, double *mean, double *covariance) {
  size_t d = dimension;
  fill_doubles(mean, 0, d);
  fill_doubles(covariance, 0, d * d);
  for (size_t n = 0; n < (size_t)pilot->count; n++)
    add_scaled(mean, 1.0 / pilot->count, pilot->draws + n * d, d);
  for (const double *x = pilot->draws; x < pilot->draws + pilot->count * d; x += d)
    for (size_t k = 0; k < d * d; k++)
      covariance[k] += (x[k / d] - mean[k / d]) * (x[k % d] - mean[k % d]) / pilot->count;
}
