// The Markov kernels, against the exact laws of their steps and of their chains.
#include "tests/unit/support.h"

#include "solver/sampling/diagnostics/diagnostics.h"
#include "solver/sampling/kernels/ornstein_uhlenbeck.h"

#include <gsl/gsl_integration.h>

// The moments as integrals of positive functions, in extended precision: nothing cancels.
static long double integral(double h, int position_power, int velocity_power) {
  enum { PANELS = 400 };
  const long double offsets[] = {-sqrtl(0.6L), 0, sqrtl(0.6L)},
                    weights[] = {5.0L / 18, 8.0L / 18, 5.0L / 18};
  long double sum = 0, width = (long double)h / (PANELS * 10);
  for (int k = 0; k < PANELS * 10; k++)
    for (int q = 0; q < 3; q++) {
      long double s = (k + 0.5L + offsets[q] / 2) * width;
      sum += weights[q] * width * powl(-expm1l(-2 * s), position_power) *
             powl(2 * expl(-2 * s), velocity_power);
    }
  return sum;
}

static void the_steps_moments_hold_for_every_h(void **state) {
  (void)state;
  for (int k = 0; k <= 88; k++) {
    double h = pow(10, -10 + k / 8.0);
    OuMoments moments = ou_moments(h);
    expect_near(moments.decay / (double)expl(-2.0L * h), 1, 1e-12);
    expect_near(moments.drift / (double)(integral(h, 0, 1) / 2), 1, 1e-12);
    expect_near(moments.pull / (double)(integral(h, 1, 0) / 2), 1, 1e-12);
    expect_near(moments.position_variance / (double)integral(h, 2, 0), 1, 1e-12);
    expect_near(moments.velocity_variance / (double)integral(h, 0, 2), 1, 1e-12);
    expect_near(moments.covariance / (double)integral(h, 1, 1), 1, 1e-12);
  }
}

enum { MOST = 16 };

typedef struct {
  int d;
  double precision[MOST][MOST], phi[MOST], gamma, h;
} Trial;

static const Trial CORRELATED = {
    3, {{2, 0.8, 0}, {0.8, 1, -0.3}, {0, -0.3, 0.7}}, {0.5, 0.3, 0.2}, 0.8, 0.1};
static const double COVARIANCE_00 = 0.61 / 0.772, COVARIANCE_01 = -0.56 / 0.772;

typedef struct {
  double of[2 * MOST][2 * MOST]; // positions, then velocities
} SecondMoments;

// Adds `weight` times the second moments after a step of coordinates first to end - 1, written
// straight from the paper's formulas.
static void add_step(const Trial *s, int first, int end, double h, double weight,
                     const SecondMoments *before, SecondMoments *after) {
  int d = s->d;
  double e = exp(-2 * h);
  SecondMoments mixture = {0}, half = {0};
  for (int i = 0; i < 2 * d; i++) mixture.of[i][i] = 1;
  for (int i = first; i < end; i++) {
    mixture.of[i][d + i] = (1 - e) / 2;
    mixture.of[d + i][d + i] = e;
    for (int j = 0; j < d; j++) {
      mixture.of[i][j] -= s->gamma / 2 * (h - (1 - e) / 2) * s->precision[i][j];
      mixture.of[d + i][j] = -s->gamma / 2 * (1 - e) * s->precision[i][j];
    }
    after->of[i][i] += weight * s->gamma * (h - 0.75 - e * e / 4 + e);
    after->of[d + i][d + i] += weight * s->gamma * (1 - e * e);
    after->of[i][d + i] += weight * s->gamma / 2 * (1 + e * e - 2 * e);
    after->of[d + i][i] += weight * s->gamma / 2 * (1 + e * e - 2 * e);
  }
  for (int pass = 0; pass < 2; pass++)
    for (int i = 0; i < 2 * d; i++)
      for (int k = 0; k < 2 * d; k++)
        for (int j = 0; mixture.of[i][k] != 0 && j < 2 * d; j++)
          if (pass == 0)
            half.of[j][i] += mixture.of[i][k] * before->of[k][j];
          else
            after->of[i][j] += weight * mixture.of[i][k] * half.of[k][j];
}

static SecondMoments stationary_moments(const Trial *s, bool by_coordinate) {
  SecondMoments moments = {0};
  for (int n = 0; n < 100 / s->h; n++) {
    SecondMoments next = {0};
    for (int i = 0; by_coordinate && i < s->d; i++)
      add_step(s, i, i + 1, s->h / s->phi[i], s->phi[i], &moments, &next);
    if (!by_coordinate) add_step(s, 0, s->d, s->h, 1, &moments, &next);
    bool settled = fabs(next.of[0][0] - moments.of[0][0]) < 1e-9 * s->h * next.of[0][0];
    moments = next;
    if (settled) break;
  }
  return moments;
}

typedef struct {
  Summary square, product; // of x0 x0, and of x0 x1
} Estimates;

static Estimates run_kernel(Arena *arena, const Kernel *kernel, const Trial *s, int sweeps) {
  Buffer *table = buffer_create(arena);
  buffer_text(table, "i,j,value\n");
  for (int k = 0; k < s->d * s->d; k++)
    if (k % s->d <= k / s->d && s->precision[k / s->d][k % s->d] != 0)
      buffer_format(table, "%d,%d,%g\n", k / s->d, k % s->d, s->precision[k / s->d][k % s->d]);
  const char *yaml = arena_format(arena,
                                  "parameters: {q: {size: %d, prior: flat}}\nmodel: {type: "
                                  "gaussian, variable: q, precision: data.csv}",
                                  s->d);
  Target *target = &load_posterior(arena, yaml, table->data)->target;
  Tuning *tuning = tuning_create(arena, BASIS_NATURAL, s->d);
  Chain chain = chain_create(arena, s->d, stream_create(11, STREAM_CHAIN, 0));
  tuning->gamma = s->gamma;
  for (int i = 0; i < s->d; i++) {
    tuning->probability[i] = s->phi[i];
    tuning->step[i] = kernel->by_coordinate ? s->h / s->phi[i] : s->h;
    tuning->refreshment[i] = 0.3;
  }
  tuning_set_selection(tuning);
  kernel_draw_momentum(kernel, tuning, &chain);
  target_attach(target, &chain.point);
  KernelContext context = {.target = target,
                           .tuning = tuning,
                           .chain = &chain,
                           .work = NEW(arena, double, KERNEL_WORK_VECTORS * s->d)};
  double *squares = NEW(arena, double, sweeps), *products = NEW(arena, double, sweeps);
  for (int n = -1000; n < sweeps; n++) {
    do expect_ok(kernel->step(&context));
    while (chain.cursor);
    squares[PetscMax(n, 0)] = square(chain.point.x[0]);
    products[PetscMax(n, 0)] = chain.point.x[0] * chain.point.x[1];
  }
  expect(!chain.diverged, "%s diverged", kernel->method);
  return (Estimates){summarise_draws(squares, 1, sweeps), summarise_draws(products, 1, sweeps)};
}

static void euler_chains_match_their_own_biased_law(void **state) {
  for (int by_coordinate = 0; by_coordinate < 2; by_coordinate++) {
    Trial s = CORRELATED;
    s.h = by_coordinate ? 0.25 : 0.7;
    SecondMoments exact = stationary_moments(&s, by_coordinate);
    Estimates seen =
        run_kernel(*state, kernel_find(by_coordinate ? "rc-ulmc" : "ulmc", "euler"), &s, 200000);
    expect_near(seen.square.mean, exact.of[0][0], 4 * seen.square.mcse_mean);
    expect_near(seen.product.mean, exact.of[0][1], 4 * seen.product.mcse_mean);
    expect(exact.of[0][0] - COVARIANCE_00 > 12 * seen.square.mcse_mean,
           "the test cannot tell the biased law from the true one");
  }
}

static void the_bias_is_first_order_in_h(void **state) {
  (void)state;
  for (int by_coordinate = 0; by_coordinate < 2; by_coordinate++) {
    Trial s = CORRELATED;
    s.h = 0.02;
    double coarse = stationary_moments(&s, by_coordinate).of[0][0] - COVARIANCE_00;
    s.h = 0.01;
    expect_near(coarse / (stationary_moments(&s, by_coordinate).of[0][0] - COVARIANCE_00), 2, 0.05);
  }
}

// On a standard normal the Wasserstein error grows as d^(3/2) h, above the paper's lower bound.
static void the_bias_grows_with_the_dimension(void **state) {
  double previous = 0;
  for (int d = 4; d <= MOST; d *= 2) {
    Trial s = {.d = d, .gamma = 1, .h = 0.02};
    for (int i = 0; i < d; i++) s.precision[i][i] = 1, s.phi[i] = 1.0 / d;
    double variance = stationary_moments(&s, true).of[0][0],
           distance = sqrt(d) * (sqrt(variance) - 1);
    expect(distance > pow(d, 1.5) * s.h / (320 - 464 * d * s.h), "below the proposition's bound");
    if (previous > 0) expect_near(log2(distance / previous), 1.5, 0.06);
    previous = distance;
    if (d < MOST) continue;
    Estimates seen = run_kernel(*state, kernel_find("rc-ulmc", "euler"), &s, 100000);
    expect_near(seen.square.mean, variance, 4 * seen.square.mcse_mean);
  }
}

// Exact kernels take a huge step. The others take one whose bias is below the stated allowance,
// which for the midpoint method is a step at which Euler's would be 7%.
static void every_kernel_samples_a_correlated_gaussian(void **state) {
  for (const Kernel *const *k = kernels; *k; k++) {
    const Kernel *kernel = *k;
    Trial s = CORRELATED;
    bool exact = kernel_is_exact(kernel), midpoint = strcmp(kernel->integrator, "midpoint") == 0;
    s.h = (exact ? 1.8 : midpoint ? 0.3 : 0.04) / (kernel->by_coordinate ? s.d : 1);
    Estimates seen = run_kernel(*state, kernel, &s, 150000);
    double allowance = exact ? 0 : midpoint ? 0.005 : 0.03;
    expect_near(seen.square.mean, COVARIANCE_00, 4 * seen.square.mcse_mean + allowance);
    expect_near(seen.product.mean, COVARIANCE_01, 4 * seen.product.mcse_mean + allowance);
  }
}

// On a standard normal, x' = (1 - h) x + sqrt(2 h) z has the variance 1 / (1 - h / 2).
static void overdamped_chains_match_their_own_biased_law(void **state) {
  const Trial s = {2, {{1, 0}, {0, 1}}, {0.25, 0.75}, 1, 0.2};
  Estimates full = run_kernel(*state, kernel_find("lmc", NULL), &s, 100000),
            random = run_kernel(*state, kernel_find("rc-lmc", NULL), &s, 100000);
  expect_near(full.square.mean, 1 / (1 - s.h / 2), 4 * full.square.mcse_mean);
  expect_near(random.square.mean, 1 / (1 - s.h / s.phi[0] / 2), 4 * random.square.mcse_mean);
}

SUITE(kernels, TEST(the_steps_moments_hold_for_every_h),
      TEST(euler_chains_match_their_own_biased_law), TEST(the_bias_is_first_order_in_h),
      TEST(the_bias_grows_with_the_dimension), TEST(every_kernel_samples_a_correlated_gaussian),
      TEST(overdamped_chains_match_their_own_biased_law))
