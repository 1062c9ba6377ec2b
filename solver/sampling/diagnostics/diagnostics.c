// Rank-normalised, split-chain R-hat and effective sample sizes (Vehtari et al. 2021).
//
// For M half-chains of N draws, with W their mean variance and B / N the variance of their means,
//   V      = (N - 1) W / N + B / N
//   R-hat  = sqrt(V / W)
//   rho[t] = 1 - (W - mean autocovariance at lag t) / V
//   ESS    = M N / (1 + 2 sum over t > 0 of rho[t]),
// where Geyer's (1992) initial monotone sequence ends the sum. The bulk ESS is that of the ranks'
// normal scores, and the tail ESS the lesser of those of the indicators of the 5% and 95%
// quantiles. R-hat is the greater of those of the ranks of x and of |x - median|.
#include "solver/sampling/diagnostics/diagnostics.h"

#include "solver/base/arena.h"
#include "solver/base/numbers.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_fft_halfcomplex.h>
#include <gsl/gsl_fft_real.h>
#include <gsl/gsl_sort_double.h>
#include <gsl/gsl_statistics_double.h>

typedef struct {
  double *values;
  size_t chains, length;
} Traces;

// Each chain's two halves become chains of their own, which exposes drift.
static Traces split(Arena *arena, const double *draws, int chains, int length) {
  size_t half = length / 2;
  Traces traces = {NEW(arena, double, 2 * half * chains), 2 * (size_t)chains, half};
  for (size_t c = 0; c < (size_t)chains; c++) {
    copy_doubles(traces.values + 2 * c * half, draws + c * length, half);
    copy_doubles(traces.values + (2 * c + 1) * half, draws + (c + 1) * length - half, half);
  }
  return traces;
}

// Replaces values by the normal scores of their ranks; ties share their mean rank.
static void rank_normalise(Traces traces) {
  SCOPED_ARENA(scratch);
  size_t count = traces.chains * traces.length, *order = NEW(scratch, size_t, count);
  gsl_sort_index(order, traces.values, 1, count);
  for (size_t start = 0, end = 0; start < count; start = end) {
    end = start + 1;
    while (end < count && traces.values[order[end]] == traces.values[order[start]]) end++;
    double rank = (double)(start + end + 1) / 2;
    double score = gsl_cdf_ugaussian_Pinv((rank - 0.375) / ((double)count + 0.25));
    for (size_t k = start; k < end; k++) traces.values[order[k]] = score;
  }
}

typedef struct {
  double within, total;
} Variances;

static Variances variances(Traces traces) {
  SCOPED_ARENA(scratch);
  double *means = NEW(scratch, double, traces.chains), within = 0, n = (double)traces.length;
  for (size_t c = 0; c < traces.chains; c++) {
    const double *chain = traces.values + c * traces.length;
    means[c] = gsl_stats_mean(chain, 1, traces.length);
    within += gsl_stats_variance_m(chain, 1, traces.length, means[c]) / (double)traces.chains;
  }
  return (Variances){within, within * (n - 1) / n + gsl_stats_variance(means, 1, traces.chains)};
}

static double potential_scale_reduction(Traces traces) {
  Variances v = variances(traces);
  return sqrt(v.total / v.within);
}

// The autocovariance at each lag, averaged over chains.
static double *mean_autocovariance(Arena *arena, Traces traces) {
  size_t n = 2;
  while (n < 2 * traces.length) n *= 2;
  double *power = NEW(arena, double, n), *spectrum = NEW(arena, double, n);
  for (size_t c = 0; c < traces.chains; c++) {
    const double *chain = traces.values + c * traces.length;
    double mean = gsl_stats_mean(chain, 1, traces.length);
    for (size_t i = 0; i < n; i++) spectrum[i] = i < traces.length ? chain[i] - mean : 0;
    gsl_fft_real_radix2_transform(spectrum, 1, n);
    for (size_t i = 0; i < n; i++)
      power[i <= n / 2 ? i : n - i] +=
          square(spectrum[i]) / (double)(traces.length * traces.chains);
  }
  gsl_fft_halfcomplex_radix2_inverse(power, 1, n);
  return power;
}

// Geyer's initial monotone sequence, with Stan's correction for antithetic chains.
static double autocorrelation_time(const double *rho, size_t length) {
  double sum = 0, ceiling = INFINITY;
  size_t lag = 0;
  for (; lag + 4 < length && rho[lag] + rho[lag + 1] > 0; lag += 2) {
    ceiling = fmin(ceiling, rho[lag] + rho[lag + 1]);
    sum += ceiling;
  }
  bool counts_last = rho[lag] > 0 || rho[lag] + rho[lag + 1] >= 0;
  return 2 * sum - 1 + (counts_last ? rho[lag] : 0);
}

static double traces_effective_size(Traces traces) {
  SCOPED_ARENA(scratch);
  double count = (double)(traces.chains * traces.length);
  Variances v = variances(traces);
  if (v.total == 0) return count;
  double *rho = mean_autocovariance(scratch, traces);
  for (size_t lag = 0; lag < traces.length; lag++) rho[lag] = 1 - (v.within - rho[lag]) / v.total;
  rho[0] = 1;
  return count / fmax(autocorrelation_time(rho, traces.length), 1 / log10(count));
}

double effective_size(const double *draws, int chains, int length) {
  SCOPED_ARENA(scratch);
  return length < 4 ? NAN : traces_effective_size(split(scratch, draws, chains, length));
}

static double quantile_effective_size(const double *draws, int chains, int length,
                                      double quantile) {
  SCOPED_ARENA(scratch);
  Traces traces = split(scratch, draws, chains, length);
  for (size_t i = 0; i < traces.chains * traces.length; i++)
    traces.values[i] = traces.values[i] <= quantile;
  return traces_effective_size(traces);
}

double sorted_quantile(const double *sorted, long count, double level) {
  return gsl_stats_quantile_from_sorted_data(sorted, 1, count, level);
}

static Summary describe(const double *draws, long count) {
  SCOPED_ARENA(scratch);
  double *sorted = COPY(scratch, double, draws, count);
  gsl_sort(sorted, 1, count);
  return (Summary){.mean = gsl_stats_mean(draws, 1, count),
                   .sd = gsl_stats_sd(draws, 1, count),
                   .q5 = sorted_quantile(sorted, count, 0.05),
                   .q50 = sorted_quantile(sorted, count, 0.5),
                   .q95 = sorted_quantile(sorted, count, 0.95),
                   .mcse_mean = NAN,
                   .ess_bulk = NAN,
                   .ess_tail = NAN,
                   .r_hat = NAN};
}

static void diagnose_ranks(const double *draws, int chains, int length, Summary *summary) {
  SCOPED_ARENA(scratch);
  Traces bulk = split(scratch, draws, chains, length);
  Traces folded = split(scratch, draws, chains, length);
  for (size_t i = 0; i < folded.chains * folded.length; i++)
    folded.values[i] = fabs(folded.values[i] - summary->q50);
  rank_normalise(bulk);
  rank_normalise(folded);
  summary->ess_bulk = traces_effective_size(bulk);
  summary->r_hat = fmax(potential_scale_reduction(bulk), potential_scale_reduction(folded));
}

Summary summarise_draws(const double *draws, int chains, int length) {
  long count = (long)chains * length;
  if (count == 0 || !all_finite(draws, count))
    return (Summary){NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN};
  Summary summary = describe(draws, count);
  if (length < 4) return summary;
  diagnose_ranks(draws, chains, length, &summary);
  summary.ess_tail = fmin(quantile_effective_size(draws, chains, length, summary.q5),
                          quantile_effective_size(draws, chains, length, summary.q95));
  summary.mcse_mean = summary.sd / sqrt(effective_size(draws, chains, length));
  return summary;
}
