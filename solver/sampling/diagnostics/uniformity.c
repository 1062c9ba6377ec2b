// Simultaneous bands for the distribution function of uniform ranks, and z-scores of their moments.
//
// Of n uniform ranks, the number that are at most r is Binomial(n, (r + 1) / RANKS). Bisection
// finds the pointwise level at which all those counts stay within their central intervals with
// probability 1 - alpha (Säilynoja, Bürkner and Vehtari 2022).
#include "solver/sampling/diagnostics/uniformity.h"

#include "solver/base/arena.h"
#include "solver/base/numbers.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>

static int lower_quantile(int count, double share, double level) {
  int low = 0, high = count;
  while (low < high) {
    int middle = (low + high) / 2;
    if (gsl_cdf_binomial_P(middle, share, count) >= level)
      high = middle;
    else
      low = middle + 1;
  }
  return low;
}

static RankBand pointwise_band(int count, double level) {
  RankBand band = {.low[RANKS - 1] = count, .high[RANKS - 1] = count};
  for (int r = 0; r < RANKS - 1; r++) {
    double share = (r + 1.0) / RANKS;
    band.low[r] = lower_quantile(count, share, level / 2);
    band.high[r] = count - lower_quantile(count, 1 - share, level / 2);
  }
  return band;
}

// The counts form a Markov chain in r, so the chance of staying within a band is exact.
static double chance_within(const RankBand *band, int count) {
  SCOPED_ARENA(scratch);
  double *chance = NEW(scratch, double, count + 1), *next = NEW(scratch, double, count + 1),
         total = 0;
  chance[0] = 1;
  for (int r = 0; r < RANKS - 1; r++) {
    fill_doubles(next, 0, count + 1);
    total = 0;
    for (int from = r ? band->low[r - 1] : 0; from <= (r ? band->high[r - 1] : 0); from++)
      for (int to = PetscMax(from, band->low[r]); to <= band->high[r]; to++) {
        double step =
            chance[from] * gsl_ran_binomial_pdf(to - from, 1.0 / (RANKS - r), count - from);
        next[to] += step;
        total += step;
      }
    copy_doubles(chance, next, count + 1);
  }
  return total;
}

RankBand rank_band(int count, double alpha) {
  double safe = alpha / RANKS, unsafe = alpha; // pointwise levels
  for (int k = 0; k < 8; k++) {
    double level = sqrt(safe * unsafe);
    RankBand band = pointwise_band(count, level);
    *(chance_within(&band, count) >= 1 - alpha ? &safe : &unsafe) = level;
  }
  return pointwise_band(count, safe);
}

RankSummary summarise_ranks(const int *ranks, int count) {
  RankSummary summary = {.count = count};
  double offsets = 0, squares = 0, variance = 0, fourth = 0, middle = (RANKS - 1) / 2.0;
  for (int r = 0; r < RANKS; r++) {
    variance += square(r - middle) / RANKS;
    fourth += square(square(r - middle)) / RANKS;
  }
  for (int k = 0; k < count; k++) {
    double offset = ranks[k] - middle;
    for (int r = ranks[k]; r < RANKS; r++) summary.at_most[r]++;
    summary.coverage50 += (fabs(offset) < 0.25 * RANKS) / (double)count;
    summary.coverage90 += (fabs(offset) < 0.45 * RANKS) / (double)count;
    offsets += offset;
    squares += square(offset) - variance;
  }
  summary.shift = offsets / sqrt(count * variance);
  summary.spread = squares / sqrt(count * (fourth - square(variance)));
  return summary;
}

bool ranks_within(const RankSummary *summary, const RankBand *band) {
  for (int r = 0; r < RANKS; r++)
    if (summary->at_most[r] < band->low[r] || summary->at_most[r] > band->high[r]) return false;
  return true;
}
