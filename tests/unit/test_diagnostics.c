// R-hat, effective sample sizes, rank bands and random streams, against their known laws.
#include "tests/unit/support.h"

#include "solver/sampling/diagnostics/diagnostics.h"
#include "solver/sampling/diagnostics/uniformity.h"

enum { CHAINS = 4, LENGTH = 20000 };

static double *autoregressive(Arena *arena, double rho) {
  double *draws = NEW(arena, double, CHAINS *LENGTH);
  Stream stream = stream_create(7, STREAM_CHAIN, 0);
  for (int k = 0; k < CHAINS * LENGTH; k++)
    draws[k] = k % LENGTH ? rho * draws[k - 1] + sqrt(1 - rho * rho) * stream_normal(&stream)
                          : stream_normal(&stream);
  return draws;
}

static void effective_size_of_an_autoregression(void **state) {
  const double rhos[] = {-0.3, 0, 0.5, 0.9};
  for (int k = 0; k < COUNT_OF(rhos); k++) {
    double exact = CHAINS * LENGTH * (1 - rhos[k]) / (1 + rhos[k]);
    Summary summary = summarise_draws(autoregressive(*state, rhos[k]), CHAINS, LENGTH);
    // The estimate's relative error is about sqrt(2 (2 lags + 1) / n): 5% at rho = 0.9.
    expect_near(summary.ess_bulk / exact, 1, 0.15);
    expect_near(summary.mcse_mean * sqrt(exact), 1, 0.1);
    expect_near(summary.q95, 1.644854, 4 * 2.11 / sqrt(summary.ess_tail));
    expect_near(summary.r_hat, 1, 0.003);
  }
}

static void r_hat_sees_a_shift_a_scale_and_a_drift(void **state) {
  for (int fault = 0; fault < 3; fault++) {
    double *draws = autoregressive(*state, 0);
    for (int k = 0; k < (fault == 2 ? CHAINS * LENGTH : LENGTH); k++)
      draws[k] = fault == 0   ? draws[k] + 1
                 : fault == 1 ? 3 * draws[k]
                              : draws[k] + 2.0 * (k % LENGTH) / LENGTH;
    expect(summarise_draws(draws, CHAINS, LENGTH).r_hat > 1.05, "fault %d went unseen", fault);
  }
}

static void stuck_chains_have_no_r_hat(void **state) {
  expect(isnan(summarise_draws(NEW(*state, double, 400), 4, 100).r_hat),
         "constant draws must not look converged");
}

static void streams_differ_by_seed_purpose_and_index(void **state) {
  enum { STREAMS = 4 * 2 * 4, WORDS = 500 };
  double *words = NEW(*state, double, STREAMS *WORDS);
  for (int s = 0; s < STREAMS; s++) {
    Stream stream = stream_create(s % 4, s / 4 % 2, s / 8);
    for (int k = 0; k < WORDS; k++) words[s * WORDS + k] = stream_uniform(&stream);
  }
  qsort(words, (size_t)STREAMS * WORDS, sizeof *words, compare_doubles);
  for (int k = 1; k < STREAMS * WORDS; k++) {
    expect(words[k] > words[k - 1], "two streams share a number");
    expect_near(words[k], (double)k / (STREAMS * WORDS),
                1.95 / sqrt(STREAMS * WORDS)); // Kolmogorov, at 0.1%
  }
}

static void rank_bands_hold_at_their_level(void **state) {
  enum { COUNT = 150, TRIALS = 10000 };
  RankBand band = rank_band(COUNT, 0.1);
  Stream stream = stream_create(1, STREAM_CALIBRATION, 0);
  int *ranks = NEW(*state, int, COUNT);
  double outside = 0, squares = 0;
  for (int trial = 0; trial < TRIALS; trial++) {
    for (int k = 0; k < COUNT; k++) ranks[k] = stream_below(&stream, RANKS);
    RankSummary summary = summarise_ranks(ranks, COUNT);
    outside += !ranks_within(&summary, &band);
    squares += square(summary.spread);
  }
  expect_near(outside / TRIALS, 0.1, 4 * sqrt(0.09 / TRIALS) + 0.005); // counts are discrete
  expect_near(squares / TRIALS, 1, 4 * sqrt(2.0 / TRIALS));
}

SUITE(diagnostics, TEST(effective_size_of_an_autoregression),
      TEST(r_hat_sees_a_shift_a_scale_and_a_drift), TEST(stuck_chains_have_no_r_hat),
      TEST(streams_differ_by_seed_purpose_and_index), TEST(rank_bands_hold_at_their_level))
