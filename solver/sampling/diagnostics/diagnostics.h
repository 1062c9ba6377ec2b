// Summaries and convergence diagnostics of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
#pragma once

typedef struct {
  double mean, sd, q5, q50, q95, mcse_mean, ess_bulk, ess_tail, r_hat;
} Summary;

// `draws` holds one chain after another. Diagnostics are NaN with fewer than four draws a chain.
Summary summarise_draws(const double *draws, int chains, int length);

// The effective sample size for the mean, from split chains.
double effective_size(const double *draws, int chains, int length);

// The quantile of sorted values, interpolated linearly.
double sorted_quantile(const double *sorted, long count, double level);
