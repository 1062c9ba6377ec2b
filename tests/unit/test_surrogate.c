// The fit of a surrogate, and the exactness of delayed acceptance.
#include "tests/unit/support.h"

#include "solver/base/numbers.h"
#include "solver/sampling/diagnostics/diagnostics.h"
#include "solver/sampling/state.h"
#include "solver/sampling/status.h"

#include "solver/sampling/surrogate/fitting.h"

#include <gsl/gsl_cdf.h>

// Both parameters' posterior is the standard normal.
static Posterior *two_normals(Arena *arena, const char *sampler) {
  return load_posterior(
      arena,
      arena_format(arena,
                   "parameters: {a: 'normal(0, sqrt(10))', b: 'normal(0, sqrt(10))'}\n"
                   "observations: {g: {file: data.csv, columns: {w: w, value: v}, "
                   "predict: w * a + (1 - w) * b, noise: normal(1 / sqrt(0.9))}}\nsampler: {%s}",
                   sampler),
      "w,v\n1,0\n0,0\n");
}

static Surrogate empty_surrogate(Arena *arena, const Target *target, int degree) {
  Surrogate surrogate = surrogate_create(arena, target);
  expect_ok(
      polynomial_place(&surrogate.polynomial, NULL, (double[]){0, 0}, (double[]){1, 0, 0, 1}));
  polynomial_set_degree(&surrogate.polynomial, degree);
  fill_doubles(surrogate.steps, 1.3, 2);
  surrogate.sweeps = 8;
  return surrogate;
}

// It takes the first output for shift + slope * a + bend * a^2, and has the second right.
typedef struct {
  const char *name;
  double shift, slope, bend;
  int degree;
} Flaw;

static Surrogate flawed_surrogate(Arena *arena, const Target *target, Flaw flaw) {
  Surrogate surrogate = empty_surrogate(arena, target, flaw.degree);
  double(*terms)[2] = (void *)surrogate.polynomial.coefficients;
  terms[0][0] = flaw.shift;
  terms[1][0] = flaw.slope;
  terms[2][1] = 1;
  if (flaw.degree > 1) terms[3][0] = flaw.bend;
  polynomial_complete(&surrogate.polynomial);
  return surrogate;
}

// Each subchain starts at an exact draw, so its end must be one too, however badly the subchains
// would mix.
static void delayed_acceptance_is_exact_under_a_wrong_surrogate(void **state) {
  enum { DRAWS = 20000 };
  const Flaw flaws[] = {{"shifted", 0.8, 1, 0, 1},
                        {"too narrow", 0, 2.5, 0, 2},
                        {"with an invented mode", 0, 1, -0.4, 2},
                        {"the same, as a cubic", 0, 1, -0.4, 3}};
  Target *target = &two_normals(*state, "")->target;
  Chain chain = chain_create(*state, 2, stream_create(7, STREAM_SIMULATION, 0));
  for (const Flaw *flaw = flaws; flaw < flaws + COUNT_OF(flaws); flaw++) {
    Surrogate surrogate = flawed_surrogate(*state, target, *flaw);
    SubchainWeights weights = {0};
    Moments levels = {0};
    for (int n = 0; n < DRAWS; n++) {
      for (int i = 0; i < 2; i++) chain.point.x[i] = stream_normal(&chain.stream);
      expect_ok(target_value(target, chain.point.x, &chain.point.f));
      target_attach(target, &chain.point);
      expect_ok(kernel_delayed_acceptance.step(&(KernelContext){
          .target = target, .chain = &chain, .surrogate = &surrogate, .weights = &weights}));
      moments_add(&levels, gsl_cdf_ugaussian_P(chain.point.x[0]) - 0.5);
    }
    expect(weights.accepted > 0.3 * DRAWS && weights.accepted < 0.9 * DRAWS,
           "the surrogate %s had %g proposals accepted", flaw->name, weights.accepted);
    expect_near(levels.sum / DRAWS, 0, 4.5 * sqrt(1.0 / 12 / DRAWS));
    expect_near(levels.squares / DRAWS, 1.0 / 12, 4.5 * sqrt(1.0 / 180 / DRAWS));
  }
}

static void a_subchain_carries_the_surrogates_value_along(void **state) {
  Target *target = &two_normals(*state, "")->target;
  Stream stream = stream_create(8, STREAM_SIMULATION, 0);
  for (int degree = 1; degree <= 4; degree++) {
    Surrogate surrogate = empty_surrogate(*state, target, degree);
    for (int k = 0; k < 2 * surrogate.polynomial.terms; k++)
      surrogate.polynomial.coefficients[k] = 0.3 * stream_normal(&stream);
    surrogate.polynomial.is_log[1] = true;
    polynomial_complete(&surrogate.polynomial);
    SurrogateChain chain =
        surrogate_chain_start(*state, &surrogate, target, (double[]){0.3, -1}, &stream);
    for (int k = 0; k < 500; k++) surrogate_chain_sweep(&chain, &stream);
    expect(chain.successes[0] > 20, "it hardly moved");
    expect_near(chain.f, surrogate_value(&surrogate, target, chain.x), 1e-9);
  }
}

static Target *curved(Arena *arena, const char *formula) {
  return &load_posterior(arena,
                         arena_format(arena,
                                      "parameters: {a: 'normal(0, 1)', b: 'normal(0, 1)'}\n"
                                      "observations: {g: {file: data.csv, columns: {w: w, value: "
                                      "v}, predict: '%s', noise: normal(1)}}",
                                      formula),
                         "w,v\n1,1\n0,1\n")
              ->target;
}

static void expect_true_surrogate(const Surrogate *surrogate, Target *target) {
  const double x[] = {0.7, -1.4};
  double f = 0;
  expect_ok(target_value(target, x, &f));
  expect_near(surrogate_value(surrogate, target, x), f, 1e-5);
}

static void least_squares_find_the_degree_and_each_scale(void **state) {
  Target *target = curved(*state, "w ? exp(a - b / 2) : a * b^2 - a");
  Surrogate surrogate = empty_surrogate(*state, target, 1);
  Batch *solves = batch_create(*state, target);
  Stream stream = stream_create(9, STREAM_SIMULATION, 0);
  for (int k = 0; k < 60; k++) {
    double *x = add_solve(solves, FIDELITY_FULL)->x;
    for (int i = 0; i < 2; i++) x[i] = stream_normal(&stream);
  }
  expect_ok(batch_evaluate_all(solves, target));
  expect_near(fit_afresh(&surrogate.polynomial, target, solves), 0, 1e-5);
  expect(surrogate.polynomial.degree == 3 && surrogate.polynomial.is_log[0] &&
             !surrogate.polynomial.is_log[1],
         "it chose the degree %d", surrogate.polynomial.degree);
  expect_true_surrogate(&surrogate, target);
}

static void differences_give_back_a_quadratic(void **state) {
  Target *target = curved(*state, "w ? exp(a - b / 2 + a * b / 50) : a * b - a + b^2 / 3");

  Surrogate surrogate = empty_surrogate(*state, target, 1);
  Batch *axial = batch_create(*state, target), *pairs = batch_create(*state, target);
  axial_plan(&surrogate.polynomial, FIDELITY_FULL, axial);
  expect_ok(batch_evaluate_all(axial, target));
  expect(axial_digest(&surrogate.polynomial, axial), "a solve failed");
  pairs_plan(&surrogate.polynomial, FIDELITY_FULL, 3, 100, pairs);
  expect_ok(batch_evaluate_all(pairs, target));
  pairs_digest(&surrogate.polynomial, 3, 100, pairs);
  polynomial_complete(&surrogate.polynomial);
  expect_true_surrogate(&surrogate, target);
}

// The estimate's deviation is about (1 + k) / sqrt(n), for the n heaviest weights.
static void the_tail_of_pareto_weights_is_found(void **state) {
  enum { RECORDS = 200 };
  (void)state;
  Stream stream = stream_create(10, STREAM_SIMULATION, 0);
  for (int tenths = 2; tenths <= 10; tenths += 4) {
    double k = tenths / 10.0, mean = 0;
    for (int r = 0; r < RECORDS; r++) {
      SubchainWeights weights = {0};
      for (int n = 0; n < 500; n++)
        weights_note_end(&weights, -k * log(stream_uniform(&stream)), true);
      mean += weights_pareto_k(&weights) / RECORDS;
    }
    expect_near(mean, k, 4.5 * (1 + k) / sqrt(HEAVIEST_KEPT * RECORDS));
  }
}

static PetscErrorCode keep_first(void *draws, const Point *point) {
  buffer_append(draws, point->x, sizeof(double));
  return 0;
}

static void finish_stage(Sampler *sampler, Buffer *draws) {
  for (int task = 0; task < sampler_task_count(sampler); task++)
    expect_ok(sampler_work(sampler, task, NULL, &(Recorder){keep_first, draws}));
}

static void sample(Sampler *sampler, int length, Buffer *draws) {
  while (!sampler_keeps_draws(sampler)) {
    finish_stage(sampler, draws);
    expect_ok(sampler_advance(sampler));
  }
  sampler_want_draws(sampler, length);
  finish_stage(sampler, draws);
}

// Subchains on it never reach the tails, and all chains would agree on too narrow a posterior.
static void a_surrogate_that_is_too_narrow_is_given_up(void **state) {
  enum { LENGTH = 1000, CHAINS = 4 };
  Posterior *posterior = two_normals(*state, "guide: true");
  Sampler *sampler = sampler_create(*state, &posterior->problem->sampler, &posterior->target);
  Buffer *draws = buffer_create(*state);
  sample(sampler, 100, draws);
  expect(sampler_surrogate_notes(sampler).degree && !sampler_start_over(*state, sampler),
         "a true surrogate was given up");
  Polynomial *polynomial = &sampler->builder->surrogate.polynomial;
  for (int k = 0; k < polynomial->terms * polynomial->outputs; k++)
    polynomial->coefficients[k] *= 4;
  polynomial_complete(polynomial);
  sampler->builder->surrogate.log_normaliser += log(13.0);
  sample(sampler, 200, draws);
  expect(sampler_start_over(*state, sampler) && !sampler_surrogate_notes(sampler).degree,
         "the surrogate was kept");
  buffer_clear(draws);
  sample(sampler, LENGTH, draws);
  double *squares = (void *)draws->data, mean = 0;
  for (int k = 0; k < CHAINS * LENGTH; k++) mean += (squares[k] *= squares[k]) / (CHAINS * LENGTH);
  expect_near(mean, 1, 4.5 * sqrt(2 / effective_size(squares, CHAINS, LENGTH)));
}

SUITE(surrogate, TEST(delayed_acceptance_is_exact_under_a_wrong_surrogate),
      TEST(a_subchain_carries_the_surrogates_value_along),
      TEST(least_squares_find_the_degree_and_each_scale), TEST(differences_give_back_a_quadratic),
      TEST(the_tail_of_pareto_weights_is_found), TEST(a_surrogate_that_is_too_narrow_is_given_up))
