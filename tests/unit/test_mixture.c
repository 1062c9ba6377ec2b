// The mixture's densities, and the exactness of independence moves.
#include "tests/unit/support.h"

#include "solver/sampling/diagnostics/diagnostics.h"
#include "solver/sampling/kernels/kernel.h"

#include <gsl/gsl_cdf.h>

static Posterior *with_parameters(Arena *arena, const char *parameters) {
  return load_posterior(arena,
                        arena_format(arena,
                                     "parameters: {%s}\nobservations: {g: {file: data.csv, "
                                     "columns: {value: v}, predict: 0 * a, noise: normal(1)}}",
                                     parameters),
                        "v\n0\n");
}

static void scores_invert_and_know_their_slope(void **state) {
  const char *const priors[] = {"normal(3, 1e-4)",  "cauchy(0, 1)",  "uniform(0, 1e5)",
                                "beta(0.05, 0.05)", "gamma(0.1, 2)", "flat"};
  for (int k = 0; k < COUNT_OF(priors); k++) {
    const Scores *scores =
        with_parameters(*state, arena_format(*state, "a: '%s'", priors[k]))->target.scores[0];
    for (int n = -50; n <= 50; n++) {
      double z = 0.137 * n + 0.01, slope = 0, back = 0, unused = 0,
             x = scores_to_x(scores, z, &slope);
      expect_near(scores_from_x(scores, x, &back), z, 1e-9);
      expect_near(back / slope, 1, 1e-8);
      expect_near(
          (scores_to_x(scores, z + 1e-5, &unused) - scores_to_x(scores, z - 1e-5, &unused)) / 2e-5 /
              slope,
          1, 1e-5);
    }
  }
}

// Off centre, too narrow one way and too wide the other, and bent where the posterior is straight.
static Mixture *poor_mixture(Arena *arena) {
  Mixture *mixture = mixture_create(arena, 2);
  mixture_extend(mixture)->weight = 0.2;
  Component *component = mixture_extend(mixture);
  component->weight = 0.8;
  component->centre[0] = 0.7;
  component->length[0] = 0.5;
  component->length[1] = 1.6;
  component->bends[MOST_BENDS] = 1.5;
  component_complete(component);

  return mixture;
}

static void a_bent_component_has_unit_mass(void **state) {
  const Component *component = &poor_mixture(*state)->components[1];
  double mass = 0, step = 0.04;
  for (int i = -150; i < 150; i++)
    for (int j = -500; j < 2000; j++)
      mass += square(step) * exp(component_log_density(component, (double[]){i * step, j * step}));
  expect_near(mass, 1, 1e-3);
}

// Independence moves alone must sample the prior here, whose probabilities are uniform, and find
// its evidence.
static void independence_moves_are_exact_under_a_poor_mixture(void **state) {
  enum {
    DRAWS = 20000,
    THIN = 25
  }; // the prior's share of the mixture makes such draws independent
  Target *target = &with_parameters(*state, "a: 'normal(1, 2)', b: 'exponential(3)'")->target;
  Mixture *mixture = poor_mixture(*state);
  MixtureStatistics statistics = mixture_statistics_create(*state, 2);
  Chain chain = {.point.x = NEW(*state, double, 2),
                 .stream = stream_create(3, STREAM_SIMULATION, 0)};
  Moments levels[2] = {0};

  expect_ok(target_value(target, chain.point.x, &chain.point.f));
  target_attach(target, &chain.point);
  for (int n = 0; n < DRAWS; n++) {
    expect_ok(kernel_independence.step(&(KernelContext){.target = target,
                                                        .chain = &chain,
                                                        .mixture = mixture,
                                                        .proposals = THIN,
                                                        .statistics = &statistics}));
    mixture_statistics_note(&statistics, target, mixture, &chain.point, true);
    moments_add(&levels[0], gsl_cdf_gaussian_P(chain.point.x[0] - 1, 2));
    moments_add(&levels[1], -expm1(-3 * exp(chain.point.x[1])));
  }
  for (int i = 0; i < 2; i++) {
    expect_near(levels[i].sum / DRAWS, 1.0 / 2, 4.5 * sqrt(1.0 / 12 / DRAWS));
    expect_near(levels[i].squares / DRAWS, 1.0 / 3, 4.5 * sqrt(4.0 / 45 / DRAWS));
  }
  Evidence evidence =
      coverage_evidence(&(Coverage){.count = 2, .bridge = statistics.bridge}, DRAWS);
  expect_near(evidence.value, -log(2 * M_PI) / 2, 4.5 * evidence.error);
  expect(evidence.known && evidence.error < 0.01, "the evidence is too vague");
}

SUITE(mixture, TEST(scores_invert_and_know_their_slope), TEST(a_bent_component_has_unit_mass),
      TEST(independence_moves_are_exact_under_a_poor_mixture))
