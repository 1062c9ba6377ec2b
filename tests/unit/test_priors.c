// Priors and noise laws, against their moments and densities.
#include "tests/unit/support.h"

static const Prior *prior_of(Arena *arena, const char *mapping) {
  return &load_problem(arena, arena_format(arena, "parameters: {p: {%s}}", mapping), "")
              ->parameters->items[0]
              .prior;
}

// The integral of value^power over the density of the unconstrained coordinate, up to `limit`.
static double moment(const Prior *prior, int power, double limit) {
  enum { STEPS = 100000 };
  double sum = 0, value = 0, low = -12, width = (fmin(asinh(limit), 12) - low) / STEPS;
  for (int k = 0; k < STEPS; k++) {
    double s = low + (k + 0.5) * width, density = exp(-prior_energy(prior, sinh(s), &value));
    if (density > 0) sum += pow(value, power) * density * cosh(s) * width;
  }
  return sum;
}

static void densities_with_their_jacobians_have_the_known_moments(void **state) {
  const struct {
    const char *mapping;
    double mean;
  } cases[] = {{"prior: 'normal(1, 2)'", 1},
               {"prior: 'normal(0, 2)', lower: 0", 2 * sqrt(2 / M_PI)},
               {"prior: 'normal(0, 2)', upper: 0", -2 * sqrt(2 / M_PI)},
               {"prior: 'normal(0, 1)', lower: 10", 10.098093233962564},
               {"prior: 'lognormal(1, 0.5)'", exp(1.125)},
               {"prior: 'lognormal(0, 1)', lower: 1, upper: 'exp(1)'", exp(0.5)},
               {"prior: 'uniform(-1, 4)'", 1.5},
               {"prior: 'uniform(-1, 4)', lower: 0", 2},
               {"prior: 'loguniform(0.01, 100)'", 99.99 / log(1e4)},
               {"prior: 'gamma(3, 2)'", 1.5},
               {"prior: 'inv_gamma(4, 6)'", 2},
               {"prior: 'beta(2, 6)'", 0.25},
               {"prior: 'exponential(4)'", 0.25},
               {"prior: 'exponential(4)', lower: 3", 3.25},
               {"prior: 'student_t(5, 2, 3)'", 2},
               {"prior: 'student_t(3, 0, 1)', lower: 0", 2 * sqrt(3) / M_PI},
               {"prior: 'cauchy(0, 1)', lower: 0, upper: 1", 2 * M_LN2 / M_PI},
               {"prior: 'laplace(1, 2)', lower: 1", 3},
               {"prior: flat, lower: 2, upper: 3", 2.5}};
  for (int k = 0; k < COUNT_OF(cases); k++) {
    const Prior *prior = prior_of(*state, cases[k].mapping);
    expect_near(moment(prior, 0, INFINITY), 1, 1e-6);
    expect_near(moment(prior, 1, INFINITY), cases[k].mean, 1e-5);
    expect_near(moment(prior, 0, prior_unconstrain(prior, prior_quantile(prior, 0.2))), 0.2, 1e-6);
    expect_near(prior_unconstrain(prior, prior_constrain(prior, 0.7)), 0.7, 1e-12);
  }
}

// Each law's draws follow its own density, which sums to 1.
static void noise_draws_match_their_densities(void **state) {
  (void)state;
  enum { DRAWS = 40000 };
  const double arguments[] = {4, 0.5}, prediction = 3, cut = 3.5;
  for (const Noise *noise = noises; noise->name; noise++) {
    const double *given = noise->count == 1 ? arguments + 1 : arguments;
    double total = 0, below = 0, seen = 0, width = noise->count ? 1e-3 : 1;
    for (int k = (int)(-200 / width); k < 200 / width; k++) {
      double value = noise->count ? (k + 0.5) * width : k;
      if (noise->accepts && !noise->accepts(value)) continue;
      total +=
          exp(noise->log_constant(given) + noise->log_kernel(value, prediction, given)) * width;
      if (value < cut) below = total;
    }
    Stream stream = stream_create(3, STREAM_SIMULATION, 0);
    for (int k = 0; k < DRAWS; k++) seen += noise->draw(&stream, prediction, given) < cut;
    expect_near(total, 1, 1e-6);
    expect_near(seen / DRAWS, below, 4 * 0.5 / sqrt(DRAWS));
  }
}

SUITE(priors, TEST(densities_with_their_jacobians_have_the_known_moments),
      TEST(noise_draws_match_their_densities))
